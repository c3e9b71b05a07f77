"""Each room's list: what is booked on it, and how a move changes it."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise, takewhile

from orrl.desk.day.case import Case
from orrl.desk.day.state import DeskDay
from orrl.desk.history.page import LIST, Said
from orrl.desk.history.visit import value_before
from orrl.desk.history.words import Word
from orrl.planning.booked_times import start_for_booking


def _is_or_was_an_elective(case: Case, booking: Word) -> bool:
    as_booked = case.visit.bookings[booking.source].get("urgency")
    return case.is_elective or as_booked in (None, "elective")


def _was_off(case: Case, order: int) -> bool:
    """Whether it had left the list when that entry was made."""
    return case.is_taken_off and value_before(case.visit, "cancelled", order + 1)


def settle_times(day: DeskDay) -> None:
    """Set when each case's setup and wheels-in are due. A room's first has no setup."""
    slot, booked = day.scenario.day.slot_minutes, defaultdict[int, list[Case]](list)
    for case in sorted(day.cases.values(), key=lambda case: (case.booked_start or 0, case.name)):
        visit, room = case.visit, case.booked_room
        if room >= 0 and not case.is_taken_off:
            day.closed.discard(room)  # a room with a list is staffed
        if case.planned_room >= 0 and (case.is_fed or visit.standing["room"].source != LIST):
            day.also_takes.add((case.planned_room, case.type))
        if case.booked_start is not None:
            case.due = case.ready = case.booked_start
        if case.booking and _is_or_was_an_elective(case, case.booking):
            order, is_wheels_in = case.booking.said.order, case.booking.value.is_wheels_in
            ahead = (c for c in reversed(booked[room]) if room >= 0 and not _was_off(c, order))
            before = next(ahead, None)
            setup = _setup_minutes(day, before, case)
            case.booked_in_room = case.due + (0 if is_wheels_in else setup)
            if is_wheels_in:
                case.due = start_for_booking(case.due, setup, before.due if before else None, slot)
            case.ready = case.due if visit.get("start_is_fixed") else _ready_for(day, case.due)
            case.due_in_room, case.is_listed = case.booked_in_room, True
            booked[room].append(case)
    for case in day.cases.values():
        if not case.is_elective:
            _settle_request(day, case)


def _settle_request(day: DeskDay, case: Case) -> None:
    if (asked := case.visit.get("requested")) is not None:
        case.due = day.clock.minute_at(asked)
    case.ready, case.is_listed, case.due_in_room = case.due, False, None


def _ready_for(day: DeskDay, due: float) -> float:
    ahead, clock = day.scenario.day.ready_minutes_before, day.clock
    if ahead is None:
        return clock.dawn
    return clock.minute(clock.slot(due) - day.scenario.to_slots(ahead))


def _setup_minutes(day: DeskDay, before: Case | None, case: Case) -> float:
    if before is None:
        return 0
    slots = day.scenario.setup_slots(before.type_name, case.type_name)
    return slots * day.scenario.day.slot_minutes


def waiting_in(day: DeskDay, room: int) -> list[Case]:
    """The electives still on a room's list, in order."""
    mine = (c for c in day.cases.values() if c.planned_room == room and c.status == "waiting")
    return sorted((case for case in mine if case.is_elective), key=lambda case: case.due)


def _planned_end(day: DeskDay, case: Case) -> float:
    return (case.due_in_room or case.due) + day.expected_minutes(case)


def _place(day: DeskDay, case: Case, others: Sequence[Case], word: Word, last: Case | None) -> None:
    """Put it among the `others`, of which those behind become due as much later as they must.

    `last` is the room's latest case to have started.
    """
    took, ids = word.said.entry.took_minute, [other.visit.id for other in others]
    cut = ids.index(word.value.before) if word.value.before in ids else len(others)
    ends = (_planned_end(day, other) for other in others)
    due = others[cut].due if cut < len(others) else max([case.due, *ends])
    if took is not None and (took < due or cut == len(others)):  # what it went before has gone
        due, cut = took, sum(other.due < took for other in others)
    _retime(day, case, due, others[cut - 1] if cut else last)
    case.ready = min(case.ready, _ready_for(day, case.due))
    for ahead, behind in pairwise([case, *others[cut:]]):
        _retime(day, behind, max(behind.due, _planned_end(day, ahead)), ahead)


def _had_begun(case: Case, move: Said) -> bool:
    began = case.visit.beginning
    return began is not None and (began.value, began.said.order) < (move.stamp, move.order)


def _moves_of(day: DeskDay, case: Case) -> list[Word]:
    """Since a booking last gave it a place, the earliest first."""
    places = (word for word in reversed(case.visit.words) if word.fact == "place")
    return [*takewhile(lambda word: word.value and word.said.day == day.clock.day, places)][::-1]


def take_moves(day: DeskDay) -> None:
    """Each move by hand is made on the lists as they stood when it was entered."""
    cases = list(day.cases.values())
    moves = [(word, case) for case in cases for word in _moves_of(day, case)]
    if not moves:
        return
    moves.sort(key=lambda move: move[0].said.order)
    rooms = {case: case.planned_room for case in cases}
    for word, case in reversed(moves):
        rooms[case] = day.room_number(value_before(case.visit, "room", word.said.order))
    for word, case in moves:
        order, room = word.said.order, day.room_number(word.value.room)
        rooms[case] = room
        case.was_moved |= word.said.entry.event.kind == "moved"
        if not case.is_elective:
            continue
        listed = [c for c in cases if rooms[c] == room and c is not case and c.is_elective]
        waiting = [c for c in listed if not (_had_begun(c, word.said) or _was_cancelled(c, order))]
        last = next((c for c in reversed(day.in_room[room]) if _had_begun(c, word.said)), None)
        _place(day, case, sorted(waiting, key=lambda one: one.due), word, last)


def _was_cancelled(case: Case, order: int) -> bool:
    return case.status == "cancelled" and value_before(case.visit, "cancelled", order)


def _retime(day: DeskDay, case: Case, due: float, ahead: Case | None) -> None:
    case.due, case.due_in_room = due, due + _setup_minutes(day, ahead, case)


def pinned_ahead(day: DeskDay, case: Case, room: int, now: float) -> list[Case]:
    """The cases on this room's list that a pin forbids it to pass, as the kernel has it."""
    if not case.is_elective:
        return []
    listed = [other for other in waiting_in(day, room) if not other.is_held(now)]
    if case.planned_room != room:
        return [other for other in listed if other.is_pinned]
    ahead = (other for other in listed if day.clock.slot(other.due) < day.clock.slot(case.due))
    return [other for other in ahead if case.is_pinned or other.is_pinned]
