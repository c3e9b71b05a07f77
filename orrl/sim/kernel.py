"""Turns and rewards, compiled. `days` is a batch, and `day` is the row that a function acts on."""

import numpy as np

from orrl.sim.constraints import (
    discharge,
    first_startable,
    hold,
    is_move,
    is_open,
    is_past_guardrail,
    keeps_queue_order,
)
from orrl.sim.days import Days
from orrl.sim.jit import compiled, inlined, unsigned
from orrl.sim.state import State
from orrl.sim.suite import ELECTIVE, NEVER, Suite


@inlined
def wait_penalty(suite: Suite, kind: int, wait: float) -> float:
    penalty = suite.types[kind].wait_cost * wait * wait
    return penalty if wait > 0 else suite.earliness * penalty


@inlined
def more_pressing(suite: Suite, days: Days, day: int, case: int, other: int) -> bool:
    """Whether `case` goes ahead of `other`: by urgency, then by longest wait."""
    if other < 0:
        return True
    first, second = days.cases[day, case], days.cases[day, other]
    lead = suite.types[first.type].urgency - suite.types[second.type].urgency
    return lead > 0 or (lead == 0 and first.reference < second.reference)


@inlined
def _make_offer(suite: Suite, days: Days, state: State, day: int, room: int) -> bool:
    """Work out a free room's legal actions. False if it can only wait."""
    offer, slot = state.offer[day], state.progress[day].slot
    has_choice, forced = False, -1
    for kind in range(len(suite.types)):
        case = offer[1 + kind] = first_startable(suite, days, state, day, room, kind, slot)
        if case >= 0:
            has_choice = True
            if is_past_guardrail(suite, days, day, kind, case, slot) and more_pressing(
                suite, days, day, case, forced
            ):
                forced = case
    offer[0], state.progress[day].forced = 0, forced
    if forced >= 0:
        for action in range(len(offer)):
            offer[action] = -1
        offer[1 + days.cases[day, forced].type] = forced
    return has_choice


@inlined
def _close_day(suite: Suite, days: Days, state: State, day: int) -> None:
    now = state.progress[day]
    now.room = -1
    discharge(suite, state, day, NEVER)
    state.offer[day, 0] = 0
    for kind in range(len(suite.types)):
        state.offer[day, 1 + kind] = -1
        left = 0
        for case in range(state.head[day, kind], days.queue[day, kind + 1]):
            left += state.outcomes[day, case].start < 0 and not days.cases[day, case].cancelled
        now.reward -= left * suite.types[kind].unserved_cost


@inlined
def _next_slot_with_a_case(suite: Suite, days: Days, state: State, day: int) -> int:
    """The first slot, from this one on, in which any case is waiting."""
    slot, soonest = state.progress[day].slot, suite.slots
    for kind in range(len(suite.types)):
        for index in range(state.head[day, kind], days.queue[day, kind + 1]):
            case = days.cases[day, index]
            if state.outcomes[day, index].start < 0 and not case.cancelled:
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
    while now.slot < suite.slots:
        slot, next_case = now.slot, -1
        discharge(suite, state, day, slot)
        order = days.turn_order[day, slot if shuffled else 0]
        for turn in range(now.turn, suite.rooms):
            room = unsigned(order[unsigned(turn)])
            if state.rooms[day, room].free_at > slot or not is_open(
                suite.room_calendar, room, slot
            ):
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
            held = state.rooms[day, room]
            soonest = min(soonest, held.ends_at if held.free_at == NEVER else held.free_at)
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
    charged_to = max(room.free_at, suite.room_calendar.closes[unsigned(now.room)])
    room.free_at = room.ends_at = now.slot + outcome.setup + case.duration
    room.expected_end = -1
    room.electives += suite.types[kind].urgency == ELECTIVE
    room.case = index
    room.type = kind
    head, end = state.head[day, kind], days.queue[day, kind + 1]
    while head < end and state.outcomes[day, unsigned(head)].start >= 0:
        head += 1
    state.head[day, kind] = head
    now.reward += suite.types[kind].utility
    now.reward -= wait_penalty(suite, kind, now.slot - case.reference)
    # Charged now rather than at dusk, so that learning sees which choice caused it.
    now.reward -= suite.overtime_cost * max(0, room.ends_at - charged_to)
    if is_move(suite, case.planned_room, now.room):
        now.reward -= suite.moved_cost
    hold(suite, state, day, room, kind, case.surgeon)


@inlined
def take_turn(suite: Suite, days: Days, state: State, day: int, action: int) -> None:
    if action > 0:
        _start_case(suite, days, state, day, unsigned(state.offer[day, unsigned(action)]))
    state.progress[day].turn += 1
    find_turn(suite, days, state, day)


@inlined
def reopen_day(suite: Suite, days: Days, state: State, day: int) -> None:
    """Back to dawn."""
    now = state.progress[day]
    now.reward = now.slot = now.turn = 0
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
