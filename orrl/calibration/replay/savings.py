"""What a day loses, and how much of that forecasts, the plan and decisions on the day win back."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from orrl.calibration.replay.days import LoggedDay, Replay
from orrl.measures import Gain, Interval, Played, by_case, measure
from orrl.planning.sampled_search import Search
from orrl.planning.timetable import Timetable
from orrl.planning.tomorrow import LEAST_EFFORT, forecast_days
from orrl.policies import Policy
from orrl.policies.rules import AS_BOOKED, untuned
from orrl.policies.staffed import play_staffed
from orrl.scenario import Scenario
from orrl.scenario.costs import COSTS
from orrl.sim import DaySource, ShutRooms, Simulator

FORECAST_DAYS = 200
EFFORT = 1.2e7  # of the search, for all days together
FORECASTS, THE_PLAN = "forecasts", "the plan"
MEASURES = (
    "reward", "overtime", "electives_put_off", "emergency_wait", "emergencies_unserved",
    "urgent_wait", "nonelectives_unserved", "elective_wait", "moved", "worked_overtime",
)  # fmt: skip
SAVED = "worked_overtime"  # or two call-outs in one room would save the evening of the other
Changes = dict[str, Interval]  # in a day, by measure, with times in slots


class Headroom(NamedTuple):
    """In reward a day, as it was run."""

    losses: dict[str, float]  # overtime, waiting, put_off, and then each added cost
    worth: float  # of all of the day's cases

    @property
    def lost(self) -> float:
        return sum(self.losses.values())


class Prepared(NamedTuple):
    """What could have been done the day before."""

    expected_starts: np.ndarray  # wheels-in of the list as booked, in slots
    retimed: Timetable  # the same order, at the times that the forecast gives
    improved: Timetable
    expected_overtime: float = np.nan  # in slots


class Option(NamedTuple):
    """One thing to do, against what happened."""

    changes: Changes
    hopeful_overtime: Interval  # if a case that is moved or advanced leaves its delay behind


def headroom(scenario: Scenario, played: Simulator, scores: pd.DataFrame) -> Headroom:
    worth, means = by_case(played, "utility", 0).sum(axis=1).mean(), scores.mean()
    losses = {name: means[f"{name}_cost"] for name in ("overtime", "waiting")}
    losses["put_off"] = means["unserved_cost"] + worth - means["revenue"]
    losses |= {name: means[COSTS[name].column] for name in scenario.added_costs}
    return Headroom(losses, worth)


def prepare(source: DaySource, day: LoggedDay, of_days: int) -> Prepared:
    booked, rule = day.booked, untuned(AS_BOOKED)
    if not booked.spots:
        return Prepared(np.zeros(0), booked, booked)
    made = forecast_days(source, booked.problem, FORECAST_DAYS).forecast(booked.spots, rule)
    likely = [int(made.start.expected[n]) - booked.spots[n].setup for n in sorted(booked.spots)]
    retimed = booked.no_sooner_than(likely)
    rooms = [room for room, order in booked.orders.items() if order]
    changes = Search(source, retimed, rule, rooms, min(LEAST_EFFORT, EFFORT / of_days)).sparingly()
    improved = changes[-1].after if changes else retimed
    return Prepared(made.start.expected, retimed, improved, made.totals.overtime)


def _changes(before: pd.DataFrame, after: pd.DataFrame) -> Changes:
    return {key: Gain(after[key], before[key]).interval() for key in MEASURES}


class Savings:
    """`steps` are each on top of the one before. `options` are each against what happened."""

    def __init__(self, replay: Replay, shut: ShutRooms) -> None:
        self._replay, self._shut, self._rule = replay, shut, untuned(AS_BOOKED)
        self.real_rows = [replay.as_it_ran(day, day.booked.spots) for day in replay.logged]
        # Whatever a real case waited for is in its delay, and whichever room it had took it.
        types, allowed = replay.suite.types.copy(), np.ones_like(replay.suite.allowed)
        types["needs"] = types["recovery"] = 0
        self._as_it_was = replay.suite._replace(types=types, allowed=allowed)
        self.real = self._play(None, self.real_rows)
        self._real_scores = pd.DataFrame(measure(Played(self.real), MEASURES))
        self.steps: dict[str, Changes] = {}
        self.options: dict[str, Option] = {}

    def _play(self, policy: Policy | None, rows: Sequence[np.ndarray]) -> Simulator:
        suite = self._replay.suite if policy else self._as_it_was
        return play_staffed(policy or self._rule, suite, self._replay.days(rows), self._shut)

    def _scores(self, policy: Policy | None, rows: Sequence[np.ndarray]) -> pd.DataFrame:
        return pd.DataFrame(measure(Played(self._play(policy, rows)), MEASURES))

    def _hopeful(self, policy: Policy | None, rows: Sequence[np.ndarray]) -> list[np.ndarray]:
        """A list no longer needs one surgeon, and what is moved or advanced is ready and prompt."""
        freed, replay = [row.copy() for row in rows], self._replay
        for row in freed:
            row["surgeon"][row["surgeon"] >= len(replay.scenario.surgeons)] = -1
        outcomes = replay.outcomes(freed, self._play(policy, freed))
        for day, row, went in zip(replay.logged, freed, outcomes, strict=True):
            turns = (
                pd.Series(at).groupby(went["room"]).rank()
                for at in (went["start"], day.ran["begins"])
            )
            is_changed = (went["room"] != day.ran["room"]) | np.less(*turns).to_numpy()
            dropped = row["delay"].clip(0) * is_changed
            row["duration"] -= dropped
            row["delay"] -= dropped
            row["absent_until"] *= ~is_changed
        return freed

    def _add(self, name: str, policy: Policy | None, rows: Sequence[np.ndarray]) -> pd.DataFrame:
        real, scores = self._real_scores, self._scores(policy, rows)
        hopeful = self._scores(policy, self._hopeful(policy, rows))
        self.options[name] = Option(_changes(real, scores), _changes(real, hopeful)[SAVED])
        return scores

    def on_the_day(self, policy: Policy) -> Changes:
        """If it made the decisions, on the lists as they were booked."""
        rows = [self._replay.open_to_change(day, day.booked.spots) for day in self._replay.logged]
        return _changes(self._real_scores, self._scores(policy, rows))

    def weigh(self, prepared: Sequence[Prepared], policies: Mapping[str, Policy]) -> None:
        """New times change only the waiting, and a room that the plan leaves runs as it did."""
        replay, days = self._replay, list(zip(self._replay.logged, prepared, strict=True))

        def changed(day: LoggedDay, table: Timetable) -> list[int]:
            return [
                room for room, order in table.orders.items() if order != day.booked.orders[room]
            ]

        retimed = self._add(
            FORECASTS, None, [replay.as_it_ran(d, p.retimed.spots) for d, p in days]
        )
        rows = [replay.as_it_ran(d, p.improved.spots, changed(d, p.improved)) for d, p in days]
        planned = self._add(THE_PLAN, None, rows)
        self.steps = {
            FORECASTS: self.options[FORECASTS].changes,
            THE_PLAN: _changes(retimed, planned),
        }
        as_booked = [replay.open_to_change(day, day.booked.spots) for day in replay.logged]
        improved = [replay.open_to_change(day, made.improved.spots) for day, made in days]
        for name, policy in policies.items():
            self._add(f"on the day: {name}", policy, as_booked)
            self.steps[f"on the day: {name}"] = _changes(planned, self._scores(policy, improved))
