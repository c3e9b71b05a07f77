"""Each room runs its own list, with three habits of a sensible coordinator.

A room takes its next case that can start. An urgent case waits, within its target, for a room with
a gap. An elective is put off if its overrun would cost more than it is worth.
"""

import numpy as np

from orrl.policies.rules.room_list import TOP, action_for, next_booking
from orrl.policies.rules.tuning import Parameter, tuned
from orrl.sim import ELECTIVE, URGENT, Days, DaySource, State, Stream, Suite
from orrl.sim.jit import inlined
from orrl.sim.kernel import more_pressing
from orrl.sim.outlook import Workload, expected_work, look_down_the_lists, opens_again

# Times are in typical cases.
PARAMETERS = {
    "patience": Parameter(1.0, 0.0, 4.0),  # the longest that an urgent case waits for a gap
    "squeeze": Parameter(0.0, -1.0, 2.0),  # a gap may be this much shorter than the case
    "overtime": Parameter(1.0, 0.0, 3.0),  # weight of an overrun's cost against the case's worth
}


def fit(source: DaySource) -> list[float]:
    return tuned("coordinator/1", choose, list(PARAMETERS.values()), source, Stream.VALIDATION)


@inlined
def _waits_for_a_gap(
    suite: Suite,
    days: Days,
    state: State,
    day: int,
    index: int,
    patience: float,
    squeeze: float,
    workload: Workload,
) -> bool:
    """Whether this room has no gap for an urgent case, and another with one is ready in time."""
    now, case = state.progress[day], days.cases[day, index]
    limit = min(patience * suite.time_unit, suite.types[case.type].target)
    can_wait = case.reference + limit - now.slot
    if can_wait < 1:
        return False
    look_down_the_lists(suite, days, state, day, workload)
    elsewhere = False
    for room in range(suite.rooms):
        work = expected_work(suite, days, day, index, state.rooms[day, room].type)
        has_gap = workload.overrun[room] + work <= squeeze * suite.time_unit
        if has_gap and room == now.room:
            return False
        ready_in = workload.ready_in[room]
        in_time = ready_in <= can_wait and opens_again(suite, state, day, room, ready_in)
        elsewhere |= has_gap and in_time and suite.allowed[room, case.type]
    return elsewhere


@inlined
def _is_worth_its_overrun(
    suite: Suite, days: Days, state: State, day: int, index: int, weight: float
) -> bool:
    now, about = state.progress[day], suite.types[days.cases[day, index].type]
    work = expected_work(suite, days, day, index, state.rooms[day, now.room].type)
    charged_to = max(state.rooms[day, now.room].free_at, suite.room_calendar.closes[now.room])
    overrun = max(0.0, now.slot + work - charged_to)
    return weight * suite.overtime_cost * overrun <= about.utility + about.unserved_cost


def choose(
    suite: Suite, days: Days, state: State, day: int, fitted: np.ndarray, workload: Workload
) -> int:
    patience, squeeze, overtime_weight = fitted
    best = state.progress[day].forced
    if best >= 0:
        return 1 + days.cases[day, best].type
    for kind in range(len(suite.types)):
        case, urgency = state.offer[day, 1 + kind], suite.types[kind].urgency
        if case < 0 or urgency == ELECTIVE or not more_pressing(suite, days, day, case, best):
            continue
        if urgency != URGENT or not _waits_for_a_gap(
            suite, days, state, day, case, patience, squeeze, workload
        ):
            best = case
    if best >= 0:
        return 1 + days.cases[day, best].type
    booking = next_booking(suite, days, state, day, TOP)
    while booking >= 0:
        action = action_for(suite, days, state, day, booking)
        case = state.offer[day, action]
        if action and _is_worth_its_overrun(suite, days, state, day, case, overtime_weight):
            return action
        booking = next_booking(suite, days, state, day, booking)
    return 0
