"""Turns, compiled. `days` is a batch, and `day` is the row that a function acts on."""

import numpy as np

from orrl.sim.constraints import (
    discharge,
    first_startable,
    hold,
    is_open,
    is_past_guardrail,
    keeps_queue_order,
    vacated_at,
    waits_for_its_room,
)
from orrl.sim.days import Days
from orrl.sim.jit import compiled, inlined, unsigned
from orrl.sim.outlook import expected_work, still_expected
from orrl.sim.reward import as_time_passes, at_a_discharge, at_a_start, at_dawn, at_dusk
from orrl.sim.state import State
from orrl.sim.suite import ELECTIVE, NEVER, Suite


@inlined
def more_pressing(suite: Suite, days: Days, day: int, case: int, other: int) -> bool:
    """Whether `case` goes ahead of `other`: by urgency, then by longest wait."""
    if other < 0:
        return True
    first, second = days.cases[day, unsigned(case)], days.cases[day, unsigned(other)]
    lead = suite.types[unsigned(first.type)].urgency - suite.types[unsigned(second.type)].urgency
    return lead > 0 or (lead == 0 and first.reference < second.reference)


@inlined
def _make_offer(suite: Suite, days: Days, state: State, day: int, room: int) -> bool:
    """Work out a free room's legal actions. False if it can only wait."""
    offer, slot = state.offer[day], state.progress[day].slot
    has_choice, forced, has_a_pin = False, -1, state.rooms[day, room].has_a_pin
    for kind in range(len(suite.types)):
        case = offer[1 + kind] = first_startable(
            suite, days, state, day, room, kind, slot, has_a_pin
        )
        if case >= 0:
            has_choice = True
            is_forced = is_past_guardrail(suite, days, day, kind, case, slot)
            if is_forced and not waits_for_its_room(suite, state, day, days.cases[day, case], room):
                forced = case if more_pressing(suite, days, day, case, forced) else forced
    offer[0], state.progress[day].forced = 0, forced
    if forced >= 0:
        for action in range(len(offer)):
            offer[action] = -1
        offer[1 + days.cases[day, forced].type] = forced
    return has_choice


@inlined
def _hand_out_beds(suite: Suite, state: State, day: int, by_slot: int) -> None:
    while suite.beds:
        room = discharge(suite, state, day, by_slot)
        if room < 0:
            return
        at_a_discharge(suite, state, day, room)


@inlined
def _close_day(suite: Suite, days: Days, state: State, day: int) -> None:
    state.progress[day].room = -1
    _hand_out_beds(suite, state, day, NEVER)
    state.offer[day, 0] = 0
    for kind in range(len(suite.types)):
        state.offer[day, 1 + kind] = -1
    at_dusk(suite, days, state, day)


@inlined
def _next_slot_with_a_case(suite: Suite, days: Days, state: State, day: int) -> int:
    """The first slot, from this one on, in which any case is waiting."""
    slot, soonest = state.progress[day].slot, suite.slots
    for kind in range(len(suite.types)):
        for index in range(state.head[day, kind], days.queue[day, kind + 1]):
            case = days.cases[day, unsigned(index)]
            if state.outcomes[day, unsigned(index)].start < 0 and not case.cancelled:
                if case.arrival <= slot:
                    return slot
                soonest = min(soonest, case.arrival)
                if keeps_queue_order(suite, kind):
                    break
    return soonest


@inlined
def find_turn(suite: Suite, days: Days, state: State, day: int) -> None:
    """Move on to the next room that has a choice to make, or to the end of the day."""
    now = state.progress[day]
    shuffled = days.turn_order.shape[1] > 1
    slot = now.slot
    while True:
        _hand_out_beds(suite, state, day, now.slot)
        as_time_passes(suite, state, day, slot)
        slot, next_case = now.slot, -1
        if slot >= suite.slots:
            break
        order = days.turn_order[day, unsigned(slot if shuffled else 0)]
        for turn in range(now.turn, suite.rooms):
            room = unsigned(order[unsigned(turn)])
            is_busy = state.rooms[day, room].free_at > slot
            if is_busy or not is_open(suite.room_calendar, room, slot):
                continue
            if _make_offer(suite, days, state, day, room):
                now.turn = turn
                now.room = room
                return
            if next_case < 0:
                next_case = _next_slot_with_a_case(suite, days, state, day)
            if next_case > slot:
                break
        # Skip the slots in which no case waits, or every room is busy.
        soonest = suite.slots
        for room in range(suite.rooms):
            soonest = min(soonest, vacated_at(state.rooms[day, room]))
        now.slot = max(slot + 1, next_case, soonest)
        now.turn = 0
    _close_day(suite, days, state, day)


@inlined
def _start_case(suite: Suite, days: Days, state: State, day: int, index: int) -> None:
    now = state.progress[day]
    case, outcome = days.cases[day, index], state.outcomes[day, index]
    room, kind = state.rooms[day, unsigned(now.room)], unsigned(case.type)
    outcome.start = now.slot
    outcome.room = now.room
    outcome.setup = suite.setup[room.type, kind]
    ends = now.slot + outcome.setup + case.duration
    at_a_start(suite, now, case, room.free_at, ends)
    room.free_at = room.ends_at = ends
    room.expected_end = -1
    room.electives += suite.types[kind].urgency == ELECTIVE
    room.case = index
    room.type = kind
    head, end = state.head[day, kind], days.queue[day, unsigned(kind + 1)]
    while head < end and state.outcomes[day, unsigned(head)].start >= 0:
        head += 1
    state.head[day, kind] = head
    hold(suite, state, day, room, kind, case.surgeon)


@inlined
def _instead_of_waiting(suite: Suite, days: Days, state: State, day: int) -> int:
    """Once a room's list would run past its closing, waiting only puts a case off, so it goes on.

    In the day's last quarter, the same holds for an urgent case.
    """
    now, best = state.progress[day], -1
    ends = float(now.slot)
    for index in range(days.queue[day, -1]):
        case = days.cases[day, index]
        if case.planned_room == now.room and still_expected(days, state, day, index):
            ends += expected_work(suite, days, day, index, case.type)
    is_late, is_ending = (
        ends >= suite.room_calendar.closes[now.room],
        4 * now.slot >= 3 * suite.slots,
    )
    for kind in range(len(suite.types)):
        index = state.offer[day, 1 + kind]
        if index >= 0 and more_pressing(suite, days, day, index, best):
            room = days.cases[day, index].planned_room
            best = index if (is_late and room == now.room) or (is_ending and room < 0) else best
    return 1 + days.cases[day, best].type if best >= 0 else 0


@inlined
def take_turn(suite: Suite, days: Days, state: State, day: int, action: int) -> None:
    if suite.finishes_lists and action == 0:
        action = _instead_of_waiting(suite, days, state, day)
    if action > 0:
        _start_case(suite, days, state, day, unsigned(state.offer[day, unsigned(action)]))
    state.progress[day].turn += 1
    find_turn(suite, days, state, day)


@inlined
def reopen_day(suite: Suite, days: Days, state: State, day: int) -> None:
    """Back to dawn."""
    now = state.progress[day]
    now.slot = now.turn = 0
    at_dawn(now)
    for room in state.rooms[day]:
        room.free_at = room.ends_at = room.electives = 0
        room.case = room.type = room.expected_end = -1
    for outcome in state.outcomes[day]:
        outcome.start = outcome.room = -1
        outcome.setup = outcome.blocked = 0
    for unit in range(state.held_until.shape[1]):
        state.held_until[day, unit] = 0
    for kind in range(len(suite.types)):
        state.head[day, kind] = days.queue[day, kind]


@compiled
def find_turns(suite: Suite, days: Days, state: State, from_dawn: bool) -> None:
    for day in range(len(days.cases)):
        if from_dawn:
            reopen_day(suite, days, state, day)
        if from_dawn or state.progress[day].room >= 0:
            find_turn(suite, days, state, day)


@compiled
def step(suite: Suite, days: Days, state: State, live: np.ndarray, actions: np.ndarray) -> int:
    """Take one action on each live day. If one is illegal, change nothing and return its place."""
    for place in range(len(live)):
        action = actions[place]
        if action < 0 or action > len(suite.types) or state.offer[live[place], action] < 0:
            return place
    for place in range(len(live)):
        take_turn(suite, days, state, live[place], actions[place])
    return -1
