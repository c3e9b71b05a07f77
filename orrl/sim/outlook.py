"""What a control desk can tell about the rest of the day. Views and rules both read it."""

from typing import NamedTuple

import numpy as np

from orrl.sim.days import Days
from orrl.sim.jit import inlined
from orrl.sim.state import State
from orrl.sim.suite import Suite


class Workload(NamedTuple):
    """Space for `look_down_the_lists` to fill. Times are in slots."""

    ready_in: np.ndarray  # until it could start a case [rooms]
    overrun: np.ndarray  # past its closing, if it does its whole list; negative if early [rooms]
    surgeon_work: np.ndarray  # of their cases yet to start [surgeons]


def blank_workload(suite: Suite) -> Workload:
    surgeons = len(suite.surgeon_calendar.closes)
    return Workload(np.empty(suite.rooms), np.empty(suite.rooms), np.empty(surgeons))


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


@inlined
def batch_has_come(suite: Suite, days: Days, day: int, kind: int, slot: int) -> bool:
    """Whether as many cases of a type as make up its batch have arrived by that slot."""
    last = days.queue[day, kind] + suite.types[kind].batch_size - 1
    is_queued = days.queue[day, kind] <= last < days.queue[day, kind + 1]
    return is_queued and days.cases[day, last].arrival <= slot


@inlined
def expected_work(suite: Suite, days: Days, day: int, index: int, previous_type: int) -> float:
    """A case's slots in a room, with its setup after a case of that type."""
    case = days.cases[day, index]
    return suite.types[case.type].mean * case.scale + suite.setup[previous_type, case.type]


@inlined
def opens_again(suite: Suite, state: State, day: int, room: int, after: float) -> bool:
    """Whether a room has any open time left, once `after` more slots have passed."""
    slot = min(int(state.progress[day].slot + after), suite.slots)
    return suite.room_calendar.time_left[room, slot] > 0


@inlined
def look_down_the_lists(suite: Suite, days: Days, state: State, day: int, out: Workload) -> None:
    slot, calendar = state.progress[day].slot, suite.room_calendar
    for room in range(suite.rooms):
        ready_in, breaks = expected_time_left(suite, days, state, day, room), 0
        if opens_again(suite, state, day, room, ready_in):
            opens = calendar.next_open[room, int(slot + ready_in)]
            ready_in = max(ready_in, opens - slot)
            closes = max(opens, calendar.closes[room])
            regular = calendar.time_left[room, opens] - calendar.time_left[room, closes]
            breaks = closes - opens - regular
        out.ready_in[room] = ready_in
        out.overrun[room] = slot + ready_in - calendar.closes[room] + breaks
    for surgeon in range(len(out.surgeon_work)):
        out.surgeon_work[surgeon] = 0
    for index in range(days.queue[day, -1]):
        case = days.cases[day, index]
        if case.planned_room >= 0 and still_expected(days, state, day, index):
            work = expected_work(suite, days, day, index, case.type)
            out.overrun[case.planned_room] += work
            if case.surgeon >= 0:
                out.surgeon_work[case.surgeon] += work


@inlined
def next_on_list(days: Days, state: State, day: int, after: int, started_too: bool) -> int:
    """The case that follows `after`, or -1 for the top, on the list of the room whose turn it is.

    -1 if there is none. It passes over cases that are cancelled or, unless asked, have started.
    """
    room, cases, found = state.progress[day].room, days.cases[day], -1
    passed = -1 if after < 0 else cases[after].reference
    for index in range(days.queue[day, -1]):
        case = cases[index]
        if case.planned_room == room:
            follows = case.reference > passed or (case.reference == passed and index > after)
            sooner = found < 0 or case.reference < cases[found].reference
            if follows and sooner and (started_too or still_expected(days, state, day, index)):
                found = index
    return found
