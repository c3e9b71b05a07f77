"""Small pieces that observations are made of."""

import numpy as np

from orrl.sim.days import Days
from orrl.sim.jit import inlined
from orrl.sim.state import State
from orrl.sim.suite import Suite

ROOM_QUANTILES = 6
FEATURE_LIMIT = 10.0


@inlined
def squash(value: float) -> float:
    """Into (-1, 1), keeping detail near 0."""
    return value / (1.0 + abs(value))


@inlined
def insert_sorted(values: np.ndarray, count: int, value: float) -> None:
    while count > 0 and values[count - 1] > value:
        values[count] = values[count - 1]
        count -= 1
    values[count] = value


@inlined
def write_quantiles(suite: Suite, times: np.ndarray, out: np.ndarray, at: int) -> None:
    for quantile in range(ROOM_QUANTILES):
        rank = (2 * quantile + 1) * suite.rooms // (2 * ROOM_QUANTILES)
        out[at + quantile] = 2 * squash(times[rank] / (2 * suite.time_unit))


@inlined
def expected_time_left(suite: Suite, days: Days, state: State, day: int, room: int) -> float:
    held, slot = state.rooms[day, room], state.progress[day].slot
    if held.free_at <= slot:
        return 0.0
    if held.ends_at <= slot:  # waiting for a bed, and recovery times are known
        return float(held.free_at - slot)
    if held.expected_end > slot:
        return float(held.expected_end - slot)
    outcome, scale = state.outcomes[day, held.case], days.cases[day, held.case].scale
    elapsed = slot - outcome.start - outcome.setup
    known = min(int(max(elapsed, 0) / scale), suite.time_left.shape[1] - 1)
    return suite.time_left[held.type, known] * scale + max(-elapsed, 0)


@inlined
def still_expected(days: Days, state: State, day: int, index: int) -> bool:
    """Whether an elective has neither started nor been heard to cancel."""
    case = days.cases[day, index]
    gone = case.cancelled and case.arrival <= state.progress[day].slot
    return state.outcomes[day, index].start < 0 and not gone
