"""The few cases that a room chooses among."""

import numpy as np

from orrl.sim import ELECTIVE, Days, State, Suite
from orrl.sim.constraints import can_start_somewhere, keeps_queue_order, passes_a_pin
from orrl.sim.jit import inlined
from orrl.views.agenda import Turn

MOST_CANDIDATES = 8
# So that these never crowd out the other rooms' cases.
MOST_NONELECTIVES, MOST_OWN = 4, 3
FIRST_CASE_GRACE = 0.5  # typical cases


@inlined
def _can_start_here(suite: Suite, days: Days, state: State, day: int, item: np.record) -> bool:
    now, first_of_type = state.progress[day], state.offer[day, 1 + item.type]
    # The kernel offers a type only if this room may take it, and its resources are free.
    if first_of_type < 0 or first_of_type == item.case:
        return first_of_type >= 0
    if now.forced >= 0 or keeps_queue_order(suite, item.type):
        return False
    is_ready = days.cases[day, item.case].arrival <= now.slot
    may_be_here = item.can_move or item.room == now.room
    if not (is_ready and may_be_here and can_start_somewhere(suite, days, state, day, item.case)):
        return False
    has_a_pin = state.rooms[day, now.room].has_a_pin
    return not (has_a_pin and passes_a_pin(suite, days, state, day, item.case, now.room))


@inlined
def shortlist(suite: Suite, turn: Turn, places: np.ndarray) -> tuple[int, bool]:
    """Fill `places` with places on the agenda. Gives how many, and whether the room may wait.

    Non-electives come first, then the room's own list, then the cases that would cost most if
    left where they are. A first case that is due gives way to a non-elective, and to nothing else.
    """
    days, state, day, agenda, count = turn
    now, listed, own = state.progress[day], 0, 0
    for place in range(count):
        item = agenda.items[place]
        is_elective = suite.types[item.type].urgency == ELECTIVE
        if is_elective and (item.room != now.room or own == MOST_OWN):
            continue
        has_a_place = is_elective or listed < MOST_NONELECTIVES
        if has_a_place and _can_start_here(suite, days, state, day, item):
            places[listed] = place
            listed, own = listed + 1, own + is_elective
            late = now.slot - item.reference
            if item.is_first and 0 <= late <= FIRST_CASE_GRACE * suite.time_unit:
                return listed, False
    others_from = listed
    for place in range(count):
        item = agenda.items[place]
        if item.room == now.room or suite.types[item.type].urgency != ELECTIVE:
            continue
        if not _can_start_here(suite, days, state, day, item):
            continue
        rank = listed
        while rank > others_from and agenda.items[places[rank - 1]].cost < item.cost:
            if rank < MOST_CANDIDATES:
                places[rank] = places[rank - 1]
            rank -= 1
        if rank < MOST_CANDIDATES:
            places[rank] = place
            listed = min(listed + 1, MOST_CANDIDATES)
    return listed, now.forced < 0
