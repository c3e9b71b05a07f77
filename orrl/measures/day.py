"""Every measure of a played day, each defined once. `docs/measures.md` lists them for users."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from orrl.measures.played import Played, by_case, mean_where, overruns, ratio
from orrl.measures.tally import Count
from orrl.scenario import URGENCIES
from orrl.scenario.costs import COSTS, cost_columns
from orrl.sim import ELECTIVE, EMERGENCY, URGENT, Suite

SLOTS, CASES, SHARE, REWARD, YES_OR_NO = "slots", "cases", "share", "reward", "yes or no"
ELECTIVES, URGENTS, EMERGENCIES = (ELECTIVE,), (URGENT,), (EMERGENCY,)
LONGEST_TURNOVER = 120  # minutes. After a longer gap, a new session or a call-out begins
NONELECTIVES, ALL_CASES = (URGENT, EMERGENCY), (ELECTIVE, URGENT, EMERGENCY)


class Measure(NamedTuple):
    label: str
    unit: str
    of: Callable[[Played], np.ndarray]  # a value for each day
    more_is_better: bool = False

    @property
    def is_time(self) -> bool:
        """It is stored in slots, and shown in minutes."""
        return self.unit == SLOTS

    def shown(self, slot_minutes: float) -> float:
        """What a value is multiplied by for people to read."""
        return slot_minutes if self.is_time else 1


@dataclass(frozen=True)
class Total:
    """One count of the tally, over the cases of these urgencies."""

    counted: Count
    urgencies: tuple[int, ...]

    def types(self, suite: Suite) -> np.ndarray:
        return np.array([urgency in self.urgencies for urgency in suite.types["urgency"].tolist()])

    def __call__(self, played: Played) -> np.ndarray:
        return played.tally[:, :, self.counted] @ self.types(played.suite)


def _mean(
    counted: Count, cases: Count, urgencies: tuple[int, ...], empty: float = np.nan
) -> Callable[[Played], np.ndarray]:
    total, number = Total(counted, urgencies), Total(cases, urgencies)
    return lambda played: ratio(total(played), number(played), empty)


def _longest_delay(played: Played) -> np.ndarray:
    is_elective = played.suite.types["urgency"] == ELECTIVE
    return (played.tally[:, :, Count.longest_lateness] * is_elective).max(axis=1)


def _first_cases_on_time(played: Played) -> np.ndarray:
    first = Total(Count.first_cases, ELECTIVES)(played)
    return ratio(first - Total(Count.late_first_cases, ELECTIVES)(played), first)


def _utilisation(played: Played) -> np.ndarray:
    calendar, begins = played.suite.room_calendar.regular(), played.wheels_in
    used = calendar.open_between(played.outcomes["room"], begins, begins + played.lengths)
    unstaffed = np.array([calendar.open_time[list(rooms)].sum() for rooms in played.shut or [()]])
    return (used * played.served).sum(axis=1) / (calendar.open_time.sum() - unstaffed)


def _gaps(played: Played) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Room by room: each case's room, its wheels-in, and the end of the case before it or NaN."""
    order = np.lexsort((played.outcomes["start"], played.outcomes["room"]))
    rooms, begins, lengths = (
        np.take_along_axis(values, order, 1)
        for values in (played.outcomes["room"], played.wheels_in, played.lengths)
    )
    follows = (np.diff(rooms, prepend=-1) == 0) & (rooms >= 0)
    return rooms, begins, np.where(follows, np.roll(begins + lengths, 1, axis=1), np.nan)


def _turnover(played: Played) -> np.ndarray:
    _, begins, before = _gaps(played)
    return mean_where(np.nan_to_num(begins - before), ~np.isnan(before))


def _overtime(played: Played) -> np.ndarray:
    return overruns(played.simulator, played.closes).sum(axis=1)


def _worked_overtime(played: Played) -> np.ndarray:
    rooms, begins, before = _gaps(played)
    closes = (played.suite.room_calendar.closes if played.closes is None else played.closes)[rooms]
    is_apart = (rooms >= 0) & ~((begins - before) * played.suite.slot_minutes <= LONGEST_TURNOVER)
    return _overtime(played) - ((begins - np.fmax(before, closes)).clip(0) * is_apart).sum(axis=1)


def _target_met(urgency: int, played: Played) -> np.ndarray:
    """A case that never starts counts only if its target passed within the day."""
    cases, served = played.cases, played.served
    due = cases["reference"] + by_case(played.simulator, "target", 0)
    is_judged = (served | (due < played.suite.slots)) & ~cases["cancelled"]
    is_judged &= by_case(played.simulator, "urgency", -1) == urgency
    return mean_where(served & (played.outcomes["start"] <= due), is_judged)


def _revenue(played: Played) -> np.ndarray:
    return (by_case(played.simulator, "utility", 0) * played.served).sum(axis=1)


def _paid(names: list[str], played: Played) -> np.ndarray:
    places = [list(COSTS).index(name) for name in names]
    return played.simulator.state.progress["paid"][:, places].sum(axis=1)


def _waits(name: str, urgencies: tuple[int, ...]) -> dict[str, Measure]:
    """Three things that "a wait" can mean. The last two count a case that never starts, as having
    waited until the end of the day, so no policy lowers them by leaving it.
    """
    title = name.capitalize()
    return {
        f"{name}_wait": Measure(
            f"{title} wait", SLOTS, _mean(Count.lateness, Count.served, urgencies)
        ),
        f"{name}_wait_of_all": Measure(
            f"{title} wait, started or not", SLOTS, _mean(Count.waiting, Count.came, urgencies)
        ),
        f"{name}_waiting": Measure(f"{title} waiting", SLOTS, Total(Count.waiting, urgencies)),
    }


def _cases(label: str, counted: Count, urgencies: tuple[int, ...]) -> Measure:
    return Measure(label, CASES, Total(counted, urgencies), counted == Count.served)


MEASURES = {
    "reward": Measure("Reward", REWARD, lambda played: played.simulator.rewards.copy(), True),
    "revenue": Measure("Revenue", REWARD, _revenue, True),
    **{
        column: Measure(column.replace("_", " ").capitalize(), REWARD, partial(_paid, names))
        for column, names in cost_columns(COSTS).items()
    },
    "emergency": Measure(
        "An emergency came", YES_OR_NO, lambda played: Total(Count.came, EMERGENCIES)(played) > 0
    ),
    "electives_served": _cases("Electives served", Count.served, ELECTIVES),
    "electives_put_off": _cases("Electives put off", Count.unserved, ELECTIVES),
    "nonelectives_served": _cases("Non-electives served", Count.served, NONELECTIVES),
    "nonelectives_unserved": _cases("Non-electives unserved", Count.unserved, NONELECTIVES),
    "emergencies_served": _cases("Emergencies served", Count.served, EMERGENCIES),
    "emergencies_unserved": _cases("Emergencies unserved", Count.unserved, EMERGENCIES),
    "moved": _cases("Electives moved", Count.moved, ELECTIVES),
    "late_first_cases": _cases("Late first cases", Count.late_first_cases, ELECTIVES),
    "first_cases_on_time": Measure("First cases on time", SHARE, _first_cases_on_time, True),
    **_waits("urgent", URGENTS),
    **_waits("emergency", EMERGENCIES),
    "delay": Measure("Delay", SLOTS, _mean(Count.off_plan, Count.served, ALL_CASES, empty=0)),
    "total_delay": Measure("Total delay", SLOTS, Total(Count.off_plan, ALL_CASES)),
    "elective_wait": Measure(
        "Elective wait", SLOTS, _mean(Count.lateness, Count.served, ELECTIVES)
    ),
    "elective_lateness": Measure("Electives' lateness", SLOTS, Total(Count.lateness, ELECTIVES)),
    "longest_lateness": Measure("An elective's longest lateness", SLOTS, _longest_delay),
    "overtime": Measure("Overtime", SLOTS, _overtime),
    "worked_overtime": Measure("Overtime worked", SLOTS, _worked_overtime),
    "blocked": Measure(
        "Waiting for a bed", SLOTS, lambda played: played.outcomes["blocked"].sum(1)
    ),
    "turnover": Measure("Turnover", SLOTS, _turnover),
    "utilisation": Measure("Utilisation", SHARE, _utilisation, True),
    **{
        f"{name}_target_met": Measure(
            f"{name.capitalize()} target met", SHARE, partial(_target_met, urgency), True
        )
        for urgency, name in enumerate(URGENCIES)
    },
}


def measure(played: Played, names: Iterable[str]) -> dict[str, np.ndarray]:
    """A value of each for each day, with times in slots."""
    return {name: MEASURES[name].of(played) for name in names}


def measure_in_minutes(played: Played, names: Iterable[str]) -> dict[str, np.ndarray]:
    minutes = played.suite.slot_minutes
    return {name: MEASURES[name].of(played) * MEASURES[name].shown(minutes) for name in names}
