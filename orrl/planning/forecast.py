"""How a planned day is likely to go. Times are in slots, and a case's start is its wheels-in."""

from typing import NamedTuple

import numpy as np

from orrl.planning.sampled import SampledDays, quantiles
from orrl.policies import Policy
from orrl.sim.suite import EMERGENCY
from orrl.solver.problem import Schedule

LOW, HIGH = 0.1, 0.9  # so a range holds four days in five
READY = 0.05  # the room would wait for the patient on one day in twenty


class Range(NamedTuple):
    expected: np.ndarray  # the median
    low: np.ndarray
    high: np.ndarray


class Totals(NamedTuple):
    """Means a day."""

    reward: float
    overtime: float
    put_off: float
    emergency_wait: float  # of those that start; NaN if none does
    emergencies_unstarted: float


class Forecast(NamedTuple):
    start: Range  # [cases], on the days that it is done; as planned, if it never is
    ready_by: np.ndarray  # [cases]
    chance_put_off: np.ndarray  # [cases], if it is not cancelled
    finish: Range  # [rooms], with the urgent cases that it takes; NaN if it is never used
    chance_overtime: np.ndarray  # [rooms]
    totals: Totals
    days: int


def forecast(days: SampledDays, spots: Schedule, rule: Policy) -> Forecast:
    played, columns = days.play(spots, rule)
    cases, outcomes = played.days.cases, played.state.outcomes
    listed = np.take_along_axis(outcomes, columns, axis=1)
    came = ~np.take_along_axis(cases["cancelled"], columns, axis=1)
    wheels_in, done = listed["start"] + listed["setup"], listed["start"] >= 0
    planned = np.array([spots[case].start + spots[case].setup for case in range(len(spots))])
    *start, ready_by = (quantiles(wheels_in, done, at, planned) for at in (0.5, LOW, HIGH, READY))

    free_at = played.state.rooms["free_at"]
    overtime = (free_at - played.suite.room_calendar.closes).clip(0)
    finish = (quantiles(free_at, free_at > 0, at, np.nan) for at in (0.5, LOW, HIGH))

    is_emergency = np.append(played.suite.types["urgency"], -1)[cases["type"]] == EMERGENCY
    waits = (outcomes["start"] - cases["arrival"])[is_emergency & (outcomes["start"] >= 0)]
    totals = Totals(
        played.rewards.mean(),
        overtime.sum() / days.count,
        (came & ~done).sum() / days.count,
        waits.mean() if len(waits) else np.nan,
        (is_emergency.sum() - len(waits)) / days.count,
    )
    put_off = (came & ~done).sum(axis=0) / came.sum(axis=0).clip(1)
    chance_overtime = (overtime > 0).mean(axis=0)
    return Forecast(
        Range(*start), ready_by, put_off, Range(*finish), chance_overtime, totals, days.count
    )
