"""One pass over a day's cases, which counts what most measures are made of."""

from enum import IntEnum

import numpy as np

from orrl.sim import Days, State, Suite
from orrl.sim.jit import compiled, unsigned

ON_TIME_MINUTES = 5


class Count(IntEnum):
    """Each is kept by type of case, and so far if the day is not over. Times are in slots."""

    came = 0  # and was not cancelled
    served = 1
    unserved = 2  # once the day is over
    lateness = 3  # of the served cases, from their arrival or planned start
    longest_lateness = 4
    off_plan = 5  # the same, counting an early start too
    waiting = 6  # the lateness of every case, with one that has not started counted until now
    moved = 7  # served, but not in its planned room
    first_cases = 8  # of a room's list
    late_first_cases = 9  # as soon as that is certain


@compiled
def _tally(
    suite: Suite,
    days: Days,
    state: State,
    rows: np.ndarray,
    on_time: int,
    first_due: np.ndarray,
    out: np.ndarray,
) -> None:
    for place in range(len(rows)):
        day = unsigned(rows[place])
        is_over, slot = state.progress[day].room < 0, min(state.progress[day].slot, suite.slots)
        for room in range(suite.rooms):
            first_due[room] = suite.slots
        for index in range(days.queue[day, -1]):
            case = days.cases[day, index]
            if case.planned_room >= 0:
                first_due[case.planned_room] = min(first_due[case.planned_room], case.reference)
        for index in range(days.queue[day, -1]):
            case, outcome = days.cases[day, index], state.outcomes[day, index]
            if case.cancelled:
                continue
            counts, served = out[place, unsigned(case.type)], outcome.start >= 0
            wait = (outcome.start if served else slot) - case.reference
            left = is_over and not served
            counts[Count.came] += 1
            counts[Count.unserved] += left
            counts[Count.waiting] += max(0, wait)
            if served:
                counts[Count.served] += 1
                counts[Count.lateness] += max(0, wait)
                counts[Count.longest_lateness] = max(counts[Count.longest_lateness], wait)
                counts[Count.off_plan] += abs(wait)
                counts[Count.moved] += outcome.room != case.planned_room
            if case.planned_room >= 0 and case.reference == first_due[case.planned_room]:
                counts[Count.first_cases] += 1
                counts[Count.late_first_cases] += left or wait + case.delay * served > on_time


def tally(suite: Suite, days: Days, state: State, rows: np.ndarray) -> np.ndarray:
    """[rows, types, Count]"""
    first_case_delay = int(suite.setup[-1, 0])
    on_time = int(ON_TIME_MINUTES / suite.slot_minutes + 1e-9) - first_case_delay
    out = np.zeros((len(rows), len(suite.types), len(Count)), np.int64)
    _tally(suite, days, state, rows, on_time, np.empty(suite.rooms, np.int64), out)
    return out
