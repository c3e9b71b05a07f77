"""The rules of the day, compiled. Every function acts on one `day` of a batch."""

import numpy as np

from orrl.sim.constraints import discharge, first_startable, hold
from orrl.sim.days import Days
from orrl.sim.jit import compiled, inlined
from orrl.sim.state import State
from orrl.sim.suite import ELECTIVE, NEVER, Suite


@inlined
def wait_penalty(suite: Suite, kind: int, wait: int) -> float:
    penalty = suite.types[kind].wait_cost * wait * wait
    return penalty if wait > 0 else suite.earliness * penalty


@inlined
def _offer_queue_heads(days: Days, state: State, day: int) -> None:
    """The hottest loop of all. An unsigned index spares Numba's check for a negative one."""
    slot, cases, offer = state.progress[day].slot, days.cases[day], state.offer[day, 1:]
    heads, ends = state.head[day], days.queue[day, 1:]
    for kind in range(len(heads)):
        head = heads[kind]
        offer[kind] = head if head < ends[kind] and cases[np.uint32(head)].arrival <= slot else -1


@inlined
def more_pressing(suite: Suite, days: Days, day: int, case: int, other: int) -> bool:
    """Whether `case` goes ahead of `other`: by urgency, then by longest wait."""
    if other < 0:
        return True
    first, second = days.cases[day, case], days.cases[day, other]
    lead = suite.types[first.type].urgency - suite.types[second.type].urgency
    return lead > 0 or (lead == 0 and first.reference < second.reference)


@inlined
def _apply_guardrails(suite: Suite, days: Days, state: State, day: int) -> None:
    now, offer = state.progress[day], state.offer[day]
    for kind in range(len(suite.types)):
        case, limit = offer[1 + kind], suite.types[kind].force_after
        if limit != NEVER and case >= 0:
            overdue = now.slot - days.cases[day, case].reference >= limit
            if overdue and more_pressing(suite, days, day, case, now.forced):
                now.forced = case
    if now.forced >= 0:
        for action in range(len(offer)):
            offer[action] = -1
        offer[1 + days.cases[day, now.forced].type] = now.forced


@inlined
def _make_offer(suite: Suite, days: Days, state: State, day: int, room: int) -> bool:
    """Work out a free room's legal actions. False if it can only wait."""
    offer = state.offer[day]
    if suite.plain:
        _offer_queue_heads(days, state, day)
    else:
        for kind in range(len(suite.types)):
            offer[1 + kind] = first_startable(suite, days, state, day, room, kind)
    offer[0], state.progress[day].forced = 0, -1
    for action in range(1, len(offer)):
        if offer[action] >= 0:
            _apply_guardrails(suite, days, state, day)
            return True
    return False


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
def _next_arrival(suite: Suite, days: Days, state: State, day: int) -> int:
    soonest = suite.slots
    for kind in range(len(suite.types)):
        if state.head[day, kind] < days.queue[day, kind + 1]:
            case = days.cases[day, state.head[day, kind]]
            soonest = min(soonest, case.arrival)
    return soonest


@inlined
def find_turn(suite: Suite, days: Days, state: State, day: int) -> None:
    """Move on to the next room that has a choice to make, or to the end of the day."""
    now = state.progress[day]
    shuffled = days.turn_order.shape[1] > 1
    while now.slot < suite.slots:
        slot, resume = now.slot, now.slot + 1
        if not suite.plain:
            discharge(suite, state, day, slot)
        for turn in range(now.turn, suite.rooms):
            room = days.turn_order[day, slot if shuffled else 0, turn]
            if state.rooms[day, room].free_at > slot:
                continue
            if _make_offer(suite, days, state, day, room):
                now.turn = turn
                now.room = room
                return
            if suite.plain:
                # The rooms are alike, so none has a choice until another case arrives.
                resume = _next_arrival(suite, days, state, day)
                break
        # Skip the slots in which every room is busy.
        soonest = suite.slots
        for room in range(suite.rooms):
            held = state.rooms[day, room]
            soonest = min(soonest, held.ends_at if held.free_at == NEVER else held.free_at)
        now.slot = max(resume, soonest)
        now.turn = 0
    _close_day(suite, days, state, day)


@inlined
def _start_case(suite: Suite, days: Days, state: State, day: int, index: int) -> None:
    now = state.progress[day]
    case, outcome, room = (
        days.cases[day, index],
        state.outcomes[day, index],
        state.rooms[day, now.room],
    )
    outcome.start = now.slot
    outcome.room = now.room
    outcome.setup = suite.setup[room.type, case.type]
    room.free_at = room.ends_at = now.slot + outcome.setup + case.duration
    room.expected_end = -1
    room.electives += suite.types[case.type].urgency == ELECTIVE
    room.case = index
    room.type = case.type
    head, end = state.head[day, case.type], days.queue[day, case.type + 1]
    while head < end and state.outcomes[day, head].start >= 0:
        head += 1
    state.head[day, case.type] = head
    now.reward += suite.types[case.type].utility
    now.reward -= wait_penalty(suite, case.type, now.slot - case.reference)
    # Charged now rather than at dusk, so that learning sees which choice caused it.
    now.reward -= suite.overtime_cost * max(0, room.ends_at - suite.room_hours[now.room].closes)
    if not suite.plain:
        now.reward -= suite.moved_cost * (0 <= case.planned_room != now.room)
        hold(suite, days, state, day, index)


@inlined
def take_turn(suite: Suite, days: Days, state: State, day: int, action: int) -> None:
    if action > 0:
        _start_case(suite, days, state, day, state.offer[day, action])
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
