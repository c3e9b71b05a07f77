"""The work that a day still holds, in the order in which a desk would expect it to be done."""

from typing import NamedTuple

import numpy as np

from orrl.sim import ELECTIVE, NEVER, Days, State, Suite
from orrl.sim.constraints import needs, resources_to_try, soonest_unit
from orrl.sim.jit import inlined, unsigned
from orrl.sim.outlook import expected_time_left

# Unplanned cases seek out idle rooms, so a busy room gets less than an even share of them.
SHARE_OF_UNPLANNED = 0.6
# Even the true lengths give only a rough idea of the day, since later choices are unknown.
DOUBT_IN_HINDSIGHT = 0.15

ITEM = np.dtype(
    [
        ("ready", "f8"),
        ("length", "f8"),  # without setup
        ("variance", "f8"),
        ("start", "f8"),  # projected, if the room on turn waits
        ("cost", "f8"),  # likewise
        ("reference", "i4"),
        ("case", "i4"),
        ("type", "i4"),
        ("surgeon", "i4"),
        ("room", "i4"),  # whose list it is on, or -1
        ("can_move", "?"),
        ("is_first", "?"),  # of its room's list
    ],
    align=True,
)
LANE = np.dtype(
    [
        ("free", "f8"),  # the slot from which the room can take a case
        ("variance", "f8"),  # of that
        ("work", "f8"),  # left on its list
        ("type", "i4"),  # of its latest case, or -1
        ("closes", "i4"),  # nothing starts from this slot on; far in the past if it is shut
    ],
    align=True,
)


class Agenda(NamedTuple):
    """Space for `draw_up` to fill. Times are in slots."""

    items: np.ndarray  # ITEM [cases]
    lanes: np.ndarray  # LANE [rooms]
    held: np.ndarray  # until when each surgeon and unit of a resource is in use
    unplanned: np.ndarray  # the share of each room's time that arrivals will take [rooms]
    first_due: np.ndarray  # each room's first planned start [rooms]
    keys: np.ndarray  # for sorting [cases]


class Turn(NamedTuple):
    """One day at a room's turn, with its agenda drawn up."""

    days: Days
    state: State
    day: int
    agenda: Agenda
    item_count: int


def blank_agenda(suite: Suite, days: Days) -> Agenda:
    cases = days.cases.shape[1]
    return Agenda(
        np.empty(cases, ITEM),
        np.empty(suite.rooms, LANE),
        np.empty(suite.first_unit[-2]),
        np.empty(suite.rooms),
        np.empty(suite.rooms, np.int64),
        np.empty(cases, np.int64),
    )


@inlined
def share_out_arrivals(suite: Suite, agenda: Agenda) -> None:
    """Once for a suite, ahead of `draw_up`."""
    for room in range(suite.rooms):
        agenda.unplanned[room] = 0.0
    for kind in range(len(suite.types)):
        about, open_time = suite.types[kind], 1.0
        if about.urgency == ELECTIVE:
            continue
        for room in range(suite.rooms):
            open_time += suite.allowed[room, kind] * suite.room_calendar.time_left[room, 0]
        load = about.arrivals * (about.mean + suite.setup[kind, kind]) / open_time
        for room in range(suite.rooms):
            agenda.unplanned[room] += SHARE_OF_UNPLANNED * suite.allowed[room, kind] * load


@inlined
def take_up(suite: Suite, held: np.ndarray, kind: int, surgeon: int, until: float) -> None:
    if surgeon >= 0:
        held[surgeon] = max(held[surgeon], until)
    for resource in range(resources_to_try(suite, kind)):
        if needs(suite, kind, resource):
            unit = soonest_unit(suite, held, resource)
            held[unit] = max(held[unit], until)


@inlined
def _note_rooms(
    suite: Suite, days: Days, state: State, day: int, hindsight: bool, agenda: Agenda
) -> None:
    now, calendar = state.progress[day], suite.room_calendar
    for unit in range(len(agenda.held)):
        agenda.held[unit] = 0.0
    for turn in range(suite.rooms):
        number = days.turn_order[day, now.slot if days.turn_order.shape[1] > 1 else 0, turn]
        room, lane = state.rooms[day, number], agenda.lanes[number]
        left = expected_time_left(suite, days, state, day, number)
        lane.variance = lane.work = 0.0
        if room.ends_at > now.slot:
            case, about = days.cases[day, room.case], suite.types[room.type]
            lane.variance = about.variance * case.scale * min(case.scale, left / about.mean)
            if hindsight:
                left, lane.variance = room.ends_at - now.slot, DOUBT_IN_HINDSIGHT * lane.variance
            take_up(suite, agenda.held, room.type, case.surgeon, now.slot + left)
        # A room that has passed up its turn cannot start anything before the next slot.
        lane.free, lane.type = now.slot + max(left, 1.0 * (turn < now.turn)), room.type
        lane.closes = calendar.closes[number] if calendar.time_left[number, now.slot] else -NEVER
        agenda.first_due[number] = NEVER


@inlined
def _sort_cases(
    suite: Suite, days: Days, state: State, day: int, hindsight: bool, agenda: Agenda
) -> int:
    """Waiting non-electives by urgency, then the rest by time. A key ends with its case."""
    slot, keys, count = state.progress[day].slot, agenda.keys, 0
    for index in range(days.queue[day, -1]):
        case = days.cases[day, unsigned(index)]
        urgency, has_come = suite.types[unsigned(case.type)].urgency, case.arrival <= slot
        if case.cancelled and (has_come or hindsight):
            continue
        if case.planned_room >= 0:
            due = agenda.first_due[case.planned_room]
            agenda.first_due[case.planned_room] = min(due, case.reference)
        if state.outcomes[day, index].start >= 0 or not (has_come or hindsight or not urgency):
            continue
        key = ((np.int64(case.reference) - (has_come * urgency << 24)) << 16) + index
        place, count = count, count + 1
        while place > 0 and keys[unsigned(place - 1)] > key:
            keys[unsigned(place)] = keys[unsigned(place - 1)]
            place -= 1
        keys[place] = key
    return count


@inlined
def draw_up(
    suite: Suite, days: Days, state: State, day: int, hindsight: bool, agenda: Agenda
) -> int:
    """Gives the number of items. Only with `hindsight` does it read the day's future."""
    _note_rooms(suite, days, state, day, hindsight, agenda)
    count = _sort_cases(suite, days, state, day, hindsight, agenda)
    for place in range(count):
        item = agenda.items[place]
        item.case = agenda.keys[place] & 0xFFFF
        case = days.cases[day, item.case]
        about = suite.types[case.type]
        item.type, item.surgeon, item.reference = case.type, case.surgeon, case.reference
        item.length = case.duration if hindsight else about.mean * case.scale
        item.variance = about.variance * case.scale**2 * (DOUBT_IN_HINDSIGHT if hindsight else 1)
        item.ready = case.arrival
        if suite.earliness > 0:
            item.ready = max(item.ready, case.reference - suite.time_unit / (2 * suite.earliness))
        item.room = -1 if suite.cases_are_interchangeable else case.planned_room
        item.can_move, item.is_first = not case.room_is_fixed, False
        if item.room >= 0:
            item.is_first = case.reference == agenda.first_due[item.room]
            agenda.lanes[item.room].work += item.length + suite.setup[case.type, case.type]
    return count
