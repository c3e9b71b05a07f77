"""What hospitals do today: each room runs its own list, and an urgent case takes the first room."""

import numpy as np

from orrl.policies.rules import Rule
from orrl.sim import Days, Suite
from orrl.sim.jit import compiled, inlined
from orrl.sim.kernel import more_pressing, take_turn
from orrl.sim.state import State
from orrl.sim.suite import ELECTIVE


@inlined
def _next_type_on_list(days: Days, state: State, day: int) -> int:
    """In a plain suite a type's cases are interchangeable, so a list is a sequence of types."""
    room, after, found = state.progress[day].room, -1, -1
    for _ in range(state.rooms[day, room].electives + 1):
        found = -1
        for index in range(days.queue[day, -1]):
            case = days.cases[day, index]
            sooner = found < 0 or case.reference < days.cases[day, found].reference
            if case.planned_room == room and case.reference > after and sooner:
                found = index
        if found < 0:
            return -1
        after = days.cases[day, found].reference
    return days.cases[day, found].type


@inlined
def _next_case_on_list(suite: Suite, days: Days, state: State, day: int) -> int:
    """Passing over any that is cancelled, or whose surgeon has gone home."""
    now, found = state.progress[day], -1
    for index in range(days.queue[day, -1]):
        case = days.cases[day, index]
        if case.planned_room != now.room or state.outcomes[day, index].start >= 0:
            continue
        too_late = case.surgeon >= 0 and suite.surgeon_hours[case.surgeon].closes <= now.slot
        gone = too_late or (case.cancelled and case.arrival <= now.slot)
        if not gone and (found < 0 or case.reference < days.cases[day, found].reference):
            found = index
    return found


@inlined
def _choose(suite: Suite, days: Days, state: State, day: int) -> int:
    best = state.progress[day].forced
    for kind in range(len(suite.types)):
        case = state.offer[day, 1 + kind]
        urgent = case >= 0 and suite.types[kind].urgency != ELECTIVE
        if urgent and more_pressing(suite, days, day, case, best):
            best = case
    if best >= 0:
        return 1 + days.cases[day, best].type
    if suite.plain:
        kind = _next_type_on_list(days, state, day)
        return 1 + kind if kind >= 0 and state.offer[day, 1 + kind] >= 0 else 0
    case = _next_case_on_list(suite, days, state, day)
    if case >= 0 and state.offer[day, 1 + days.cases[day, case].type] == case:
        return 1 + days.cases[day, case].type
    return 0


@compiled
def _apply(
    suite: Suite,
    days: Days,
    state: State,
    live: np.ndarray,
    _: np.ndarray,
    to_the_end: bool,
    actions: np.ndarray,
) -> None:
    for place, day in enumerate(live):
        actions[place] = _choose(suite, days, state, day)
        while to_the_end and state.progress[day].room >= 0:
            take_turn(suite, days, state, day, _choose(suite, days, state, day))


AS_BOOKED = Rule("as-booked", _apply, [])
