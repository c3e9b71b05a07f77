"""What a hospital adds to the rules of the day: hours, surgeons, shared resources and beds."""

import numpy as np

from orrl.sim.days import Days
from orrl.sim.jit import inlined
from orrl.sim.state import State
from orrl.sim.suite import NEVER, Suite


@inlined
def soonest_unit(suite: Suite, state: State, day: int, resource: int) -> int:
    """The unit that is free first. The beds are the last resource."""
    soonest = suite.first_unit[resource]
    for unit in range(soonest + 1, suite.first_unit[resource + 1]):
        if state.held_until[day, unit] < state.held_until[day, soonest]:
            soonest = unit
    return soonest


@inlined
def _needs(suite: Suite, kind: int, resource: int) -> bool:
    return (suite.types[kind].needs >> np.uint64(resource)) & np.uint64(1) != 0


@inlined
def resources_are_free(suite: Suite, state: State, day: int, kind: int) -> bool:
    for resource in range(len(suite.first_unit) - 2):
        if _needs(suite, kind, resource):
            unit = soonest_unit(suite, state, day, resource)
            if state.held_until[day, unit] > state.progress[day].slot:
                return False
    return True


@inlined
def _surgeon_is_free(suite: Suite, state: State, day: int, surgeon: int) -> bool:
    if surgeon < 0:
        return True
    slot, hours = state.progress[day].slot, suite.surgeon_hours[surgeon]
    return hours.opens <= slot < hours.closes and state.held_until[day, surgeon] <= slot


@inlined
def first_startable(suite: Suite, days: Days, state: State, day: int, room: int, kind: int) -> int:
    """The first case of a type that can start here. The room's own list goes ahead of others'."""
    slot, hours = state.progress[day].slot, suite.room_hours[room]
    if not (suite.allowed[room, kind] and hours.opens <= slot < hours.closes):
        return -1
    first = -1
    for index in range(state.head[day, kind], days.queue[day, kind + 1]):
        case = days.cases[day, index]
        if case.arrival > slot or case.cancelled or state.outcomes[day, index].start >= 0:
            continue
        own = case.planned_room == room or case.planned_room < 0
        if (own or not case.room_is_fixed) and _surgeon_is_free(suite, state, day, case.surgeon):
            if own or slot - case.reference >= suite.types[kind].force_after:
                first = index
                break
            first = index if first < 0 else first
    return first if first >= 0 and resources_are_free(suite, state, day, kind) else -1


@inlined
def hold(suite: Suite, days: Days, state: State, day: int, index: int) -> None:
    """Take what a case that has just started needs, until its surgery ends."""
    case, room = days.cases[day, index], state.rooms[day, state.outcomes[day, index].room]
    if case.surgeon >= 0:
        state.held_until[day, case.surgeon] = room.ends_at
    for resource in range(len(suite.first_unit) - 2):
        if _needs(suite, case.type, resource):
            state.held_until[day, soonest_unit(suite, state, day, resource)] = room.ends_at
    if suite.types[case.type].recovery:
        room.free_at = NEVER


@inlined
def discharge(suite: Suite, state: State, day: int, by_slot: int) -> None:
    """Give a bed to each patient whose surgery has ended, in the order in which they ended."""
    while True:
        first = -1
        for number in range(suite.rooms):
            room = state.rooms[day, number]
            waiting = room.free_at == NEVER and room.ends_at <= by_slot
            if waiting and (first < 0 or room.ends_at < state.rooms[day, first].ends_at):
                first = number
        if first < 0:
            return
        room, bed = (
            state.rooms[day, first],
            soonest_unit(suite, state, day, len(suite.first_unit) - 2),
        )
        room.free_at = max(room.ends_at, state.held_until[day, bed])
        state.held_until[day, bed] = room.free_at + suite.types[room.type].recovery
        state.outcomes[day, room.case].blocked = room.free_at - room.ends_at
        charged_to = max(room.ends_at, suite.room_hours[first].closes)
        state.progress[day].reward -= suite.overtime_cost * max(0, room.free_at - charged_to)
