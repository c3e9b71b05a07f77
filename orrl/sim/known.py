"""A copy of days in play that holds only what a control desk knows."""

from copy import copy, deepcopy

import numpy as np

from orrl.sim.days import Days, blank_cases
from orrl.sim.jit import compiled, inlined
from orrl.sim.outlook import expected_time_left
from orrl.sim.simulator import Simulator
from orrl.sim.state import State
from orrl.sim.suite import ELECTIVE, Suite


@inlined
def _forget_running(suite: Suite, days: Days, state: State, day: int) -> None:
    slot = state.progress[day].slot
    for number in range(suite.rooms):
        room = state.rooms[day, number]
        if room.ends_at > slot:
            left = expected_time_left(suite, days, state, day, number)
            room.free_at = room.ends_at = slot + int(np.ceil(left))
            outcome = state.outcomes[day, room.case]
            days.cases[day, room.case].duration = room.ends_at - outcome.start - outcome.setup
    for unit in range(suite.first_unit[-2]):  # how long a bed is held is known
        state.held_until[day, unit] = min(state.held_until[day, unit], slot + 1)


@inlined
def _forget_waiting(suite: Suite, days: Days, state: State, day: int) -> None:
    """Close up the queues over the cases that have yet to arrive."""
    cases, outcomes, slot = days.cases[day], state.outcomes[day], state.progress[day].slot
    kept = end = 0
    for kind in range(len(suite.types)):
        about, first, end = suite.types[kind], end, days.queue[day, kind + 1]
        shift = first - kept
        for index in range(first, end):
            case = cases[index]
            if case.arrival > slot and about.urgency != ELECTIVE:
                break
            case.cancelled = case.cancelled and case.arrival <= slot
            if outcomes[index].start < 0:
                case.duration = int(np.ceil(about.mean * case.scale))
            case.delay = case.absent_until = 0
            cases[kept], outcomes[kept] = cases[index], outcomes[index]
            kept += 1
        days.queue[day, kind + 1] = kept
        state.head[day, kind] -= shift
        if state.offer[day, 1 + kind] >= 0:
            if state.progress[day].forced == state.offer[day, 1 + kind]:
                state.progress[day].forced -= shift
            state.offer[day, 1 + kind] -= shift
        for room in state.rooms[day]:
            if room.type == kind:
                room.case -= shift


@compiled
def _forget(suite: Suite, days: Days, state: State) -> None:
    for day in range(len(days.cases)):
        _forget_running(suite, days, state, day)
        _forget_waiting(suite, days, state, day)


def as_expected(simulator: Simulator) -> Simulator:
    """The live days with their future forgotten, quickly. Only for orrl's own code to read."""
    known, rows = copy(simulator), simulator.live
    known.days, known.state = simulator.days.select(rows), simulator.state.select(rows)
    known.live = np.arange(len(rows))
    _forget(known.suite, known.days, known.state)
    return known


def known_so_far(simulator: Simulator) -> Simulator:
    """Unfinished cases take their expected time. Later arrivals and cancellations are absent."""
    known = copy(simulator)
    known.suite, known.days, known.state, known.live = deepcopy(
        (simulator.suite, simulator.days, simulator.state, simulator.live)
    )
    _forget(known.suite, known.days, known.state)
    # These hold the overtime of running cases, which gives away their ends.
    known.state.progress["reward"] = known.state.progress["paid"] = np.nan
    counts = known.days.queue[:, -1:]
    width = max(1, counts.max())
    cases, outcomes = known.days.cases[:, :width].copy(), known.state.outcomes[:, :width].copy()
    unused = np.arange(width) >= counts
    cases[unused], outcomes[unused] = blank_cases(1, len(known.suite.types)), (-1, -1, 0, 0)
    known.days = known.days._replace(cases=cases)
    known.state = known.state._replace(outcomes=outcomes)
    return known
