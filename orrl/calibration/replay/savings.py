"""What a day loses, and how much of that forecasts, the plan and decisions on the day win back."""

from collections.abc import Mapping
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
MEASURES = ("reward", "overtime", "electives_put_off", "emergency_wait", "emergencies_unserved")


class Headroom(NamedTuple):
    """In reward a day, under as-booked."""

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
    starts = forecast_days(source, booked.problem, FORECAST_DAYS).forecast(booked.spots, rule).start
    likely = [int(starts.expected[n]) - booked.spots[n].setup for n in sorted(booked.spots)]
    retimed = booked.no_sooner_than(likely)
    rooms = [room for room, order in booked.orders.items() if order]
    changes = Search(source, retimed, rule, rooms, min(LEAST_EFFORT, EFFORT / of_days)).sparingly()
    return Prepared(starts.expected, retimed, changes[-1].after if changes else retimed)


def step_gains(
    replay: Replay,
    booked: pd.DataFrame,
    prepared: list[Prepared],
    policies: Mapping[str, Policy],
    shut: ShutRooms,
) -> dict[str, dict[str, Interval]]:
    """What forecasts, the plan and each policy change in a day, by measure, with times in slots.

    `booked` are the days' scores as booked. The plan is measured from the forecasts, and each
    policy from the plan.
    """

    def scores(policy: Policy, tables: list[Timetable]) -> pd.DataFrame:
        played = play_staffed(policy, replay.suite, replay.days([t.spots for t in tables]), shut)
        return pd.DataFrame(measure(Played(played), MEASURES))

    def gain(before: pd.DataFrame, after: pd.DataFrame) -> dict[str, Interval]:
        return {key: Gain(after[key], before[key]).interval() for key in MEASURES}

    rule, improved = untuned(AS_BOOKED), [day.improved for day in prepared]
    retimed, planned = scores(rule, [day.retimed for day in prepared]), scores(rule, improved)
    steps = {"forecasts": gain(booked, retimed), "the plan": gain(retimed, planned)}
    for name, policy in policies.items():
        steps[f"on the day: {name}"] = gain(planned, scores(policy, improved))
    return steps
