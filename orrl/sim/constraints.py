"""What may start where and when, one function for each rule, and what a started case holds.

A scenario that lacks surgeons, resources or beds takes the same path, and meets empty loops.
"""

import numpy as np

from orrl.scenario import Calendar
from orrl.sim.days import Days
from orrl.sim.jit import callable_when_compiled, compiled, inlined, unsigned
from orrl.sim.state import State
from orrl.sim.suite import ELECTIVE, NEVER, Suite


@inlined
def soonest_unit(suite: Suite, held_until: np.ndarray, resource: int) -> int:
    """The unit that is free first, by one day's holdings. The beds are the last resource."""
    soonest = suite.first_unit[resource]
    for unit in range(soonest + 1, suite.first_unit[resource + 1]):
        if held_until[unit] < held_until[soonest]:
            soonest = unit
    return soonest


@inlined
def needs(suite: Suite, kind: int, resource: int) -> bool:
    return (suite.types[kind].needs >> np.uint64(resource)) & np.uint64(1) != 0


@inlined
def resources_to_try(suite: Suite, kind: int) -> int:
    """All of them, or none for a type that needs none."""
    return len(suite.first_unit) - 2 if suite.types[unsigned(kind)].needs else 0


@inlined
def resources_are_free(suite: Suite, state: State, day: int, kind: int) -> bool:
    for resource in range(len(suite.first_unit) - 2):
        if needs(suite, kind, resource):
            unit = soonest_unit(suite, state.held_until[day], resource)
            if state.held_until[day, unit] > state.progress[day].slot:
                return False
    return True


@inlined
def vacated_at(room: np.record) -> int:
    """When a room is free, or else when its surgery ends, if a bed has yet to be given."""
    return room.ends_at if room.free_at == NEVER else room.free_at


@inlined
def is_open(calendar: Calendar, row: int, slot: int) -> bool:
    return calendar.open_until[unsigned(row), unsigned(slot)] > slot


@inlined
def _surgeon_is_free(suite: Suite, state: State, day: int, surgeon: int) -> bool:
    if surgeon < 0:
        return True
    slot = state.progress[day].slot
    return is_open(suite.surgeon_calendar, surgeon, slot) and state.held_until[day, surgeon] <= slot


@callable_when_compiled
def is_move(suite: Suite, planned_room: int, room: int) -> bool:
    """Whether starting a case in `room` would take it off another room's list."""
    return not suite.cases_are_interchangeable and 0 <= planned_room != room


@callable_when_compiled
def keeps_queue_order(suite: Suite, kind: int) -> bool:
    """Where electives differ, one may pass another. The other cases never do."""
    return suite.cases_are_interchangeable or suite.types[kind]["urgency"] != ELECTIVE


@inlined
def is_past_guardrail(suite: Suite, days: Days, day: int, kind: int, index: int, slot: int) -> bool:
    return slot - days.cases[day, unsigned(index)].reference >= suite.types[kind].force_after


@inlined
def waits_for_its_room(suite: Suite, state: State, day: int, case: np.record, room: int) -> bool:
    """Whether staff would keep an urgent case for its usual room, rather than give it this one."""
    usual, slot = case.usual_room, state.progress[day].slot
    if usual < 0 or usual == room or slot - case.reference >= suite.types[case.type].patience:
        return False
    takes_electives = False
    for kind in range(len(suite.types)):
        takes_electives |= suite.allowed[room, kind] and suite.types[kind].urgency == ELECTIVE
    can_have_it = suite.allowed[usual, case.type] and suite.room_calendar.time_left[usual, slot] > 0
    return can_have_it and (takes_electives or state.rooms[day, usual].free_at <= slot)


@inlined
def can_start_somewhere(suite: Suite, days: Days, state: State, day: int, index: int) -> bool:
    """For a case that has arrived."""
    case = days.cases[day, index]
    is_waiting = (state.outcomes[day, index].start < 0) & (not case.cancelled)
    is_waiting &= case.absent_until <= state.progress[day].slot
    return is_waiting and _surgeon_is_free(suite, state, day, case.surgeon)


@compiled  # and not inlined, since only a desk has pins
def passes_a_pin(suite: Suite, days: Days, state: State, day: int, index: int, room: int) -> bool:
    """No elective goes ahead of a pinned one, nor that ahead of another, unless it is on hold."""
    case, slot = days.cases[day, index], state.progress[day].slot
    if suite.types[case.type].urgency != ELECTIVE:
        return False
    is_own, passes = case.planned_room == room, False
    for place in range(days.queue[day, -1]):
        other = days.cases[day, unsigned(place)]
        if other.planned_room == room and (other.is_pinned or (is_own and case.is_pinned)):
            is_ahead = suite.types[other.type].urgency == ELECTIVE
            is_ahead &= not is_own or other.reference < case.reference
            is_gone = other.absent_until > slot or (other.cancelled and other.arrival <= slot)
            passes |= is_ahead and not is_gone and state.outcomes[day, unsigned(place)].start < 0
    return passes


@inlined
def first_startable(
    suite: Suite,
    days: Days,
    state: State,
    day: int,
    room: int,
    kind: int,
    slot: int,
    has_a_pin: bool,
) -> int:
    """The first case of a type that can start in an open room, or -1.

    The room's own list goes ahead of other rooms' cases, unless one is past its guardrail.
    """
    first = -1
    for place in range(state.head[day, kind], days.queue[day, kind + 1]):
        index = unsigned(place)
        case = days.cases[day, index]
        if case.arrival > slot:
            if keeps_queue_order(suite, kind):
                break
        elif not suite.allowed[room, kind]:
            break
        elif can_start_somewhere(suite, days, state, day, index):
            if has_a_pin and passes_a_pin(suite, days, state, day, index, room):
                continue
            usual = case.usual_room
            if usual == room or (usual < 0 and not is_move(suite, case.planned_room, room)):
                first = index
                break
            if not case.room_is_fixed:
                if usual < 0 and is_past_guardrail(suite, days, day, kind, index, slot):
                    first = index
                    break
                first = index if first < 0 else first
    return first if first >= 0 and resources_are_free(suite, state, day, kind) else -1


@inlined
def hold(suite: Suite, state: State, day: int, room: np.record, kind: int, surgeon: int) -> None:
    """Take what a case that has just started needs, until its surgery ends."""
    if surgeon >= 0:
        state.held_until[day, surgeon] = room.ends_at
    for resource in range(len(suite.first_unit) - 2):
        if needs(suite, kind, resource):
            unit = soonest_unit(suite, state.held_until[day], resource)
            state.held_until[day, unit] = room.ends_at
    if suite.types[kind].recovery:
        room.free_at = NEVER


@inlined
def discharge(suite: Suite, state: State, day: int, by_slot: int) -> int:
    """Give a bed to the first patient whose surgery has ended. Returns their room, or -1."""
    first = -1
    for number in range(suite.rooms):
        room = state.rooms[day, number]
        waiting = room.free_at == NEVER and room.ends_at <= by_slot
        if waiting and (first < 0 or room.ends_at < state.rooms[day, first].ends_at):
            first = number
    if first >= 0:
        room = state.rooms[day, first]
        bed = soonest_unit(suite, state.held_until[day], len(suite.first_unit) - 2)
        room.free_at = max(room.ends_at, state.held_until[day, bed])
        state.held_until[day, bed] = room.free_at + suite.types[room.type].recovery
        state.outcomes[day, room.case].blocked = room.free_at - room.ends_at
    return first
