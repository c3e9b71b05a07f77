"""Each room's list: what is booked on it, and how a move changes it."""

from itertools import pairwise
from typing import Any

from orrl.desk.day import events
from orrl.desk.day.case import Case
from orrl.desk.day.events import Entry
from orrl.desk.day.refusals import Impossible
from orrl.desk.day.state import DeskDay
from orrl.errors import InputError
from orrl.planning.booked_times import start_for_booking

_DETAILS = ("type", "urgency", "room", "start", "surgeon", "procedure")
_LENGTHS = ("booked_minutes", "expected_minutes")


def take_list(day: DeskDay, entry: Entry, event: events.ListLoaded | events.ListRevised) -> None:
    if event.kind == "list_loaded":
        if day.has_list:
            raise Impossible(
                "This day has a list already. Merge the new one, or undo that entry to load it."
            )
        day.has_list = True
    names: set[str] = set()
    for booking in event.cases:
        if booking.case in names:
            raise Impossible(f"There is already a case {booking.case}. Use another reference.")
        names.add(booking.case)
        if day.urgency_of(booking.type) != "elective":
            raise InputError(f"{booking.case} is not an elective. Record it as an arrival.")
        _book(day, entry, booking.case, dict(booking) | {"start": day.clock.read(booking.start)})
    for name in getattr(event, "dropped", ()):
        if name not in day.cases:
            raise Impossible(f"{name} cannot be taken off the list: it is not on it.")
        day.cases[name].cancelled = entry.minute
        day.cases[name].booking["is_dropped"] = True


def take_booking(day: DeskDay, entry: Entry, event: events.Booked) -> None:
    """A detail that the event leaves out is taken from the loaded list, if the case is on it."""
    booking = {key: getattr(event, key) for key in (*_DETAILS, *_LENGTHS)}
    if event.start:
        booking |= {"start": day.clock.read(event.start), "is_wheels_in": True}
    if event.requested:
        booking["requested"] = day.clock.read(event.requested)
    listed = day.cases.get(event.case)
    if listed and not listed.is_fed:
        listed.booking["as_listed"] = dict(listed.booking)
    if as_listed := listed and listed.booking.get("as_listed"):
        given = {key: value for key, value in booking.items() if value is not None}
        booking = as_listed | given | {"as_listed": as_listed}
    elif not event.type:
        raise InputError(f"{event.case} is not listed, so it needs a type.")
    _book(day, entry, event.case, booking)


def _differs(day: DeskDay, case: Case, booking: dict[str, Any], key: str) -> bool:
    """A list books the setup and the feed the wheels-in, so a gap of one setup is no change."""
    old, new = case.booking.get(key), booking.get(key)
    is_mixed = case.booking.get("is_wheels_in") != booking.get("is_wheels_in")
    if key != "start" or not is_mixed or old is None or new is None:
        return old != new
    setups = (day.scenario.setup_slots(before, case.type_name) for before in day.type_names)
    gap = new - old if booking.get("is_wheels_in") else old - new
    return not 0 <= gap <= max(setups) * day.scenario.day.slot_minutes


def _book(day: DeskDay, entry: Entry, name: str, booking: dict[str, Any]) -> None:
    kind = booking["type"]
    urgency = booking.get("urgency") or day.urgency_of(kind)
    if not (case := day.cases.get(name)):
        case = Case(name, kind, urgency, -1, entry.minute, entry.minute, booking=booking)
        case.is_add_on = entry.event.kind != "list_loaded" and entry.minute > day.clock.dawn
        day.add(case)
    for key in (*_DETAILS, *_LENGTHS):
        if _differs(day, case, booking, key):
            case.rebooked_by[key] = entry.number
    case.booking, case.cancelled = booking, None
    case.is_fed |= entry.event.kind == "booked"
    day.retype(case, kind, urgency)
    case.surgeon, case.procedure = day.surgeon_number(booking["surgeon"]), booking["procedure"]
    case.booked_minutes, case.expected_minutes = (booking[key] for key in _LENGTHS)
    case.planned_room = case.booked_room = day.room_number(booking["room"])
    case.room_is_fixed = case.planned_room >= 0 and booking.get("room_is_fixed", False)
    case.is_listed = case.is_elective
    times = booking["start"], None if case.is_elective else booking.get("requested")
    case.due = case.ready = min((time for time in times if time is not None), default=case.due)


def settle_times(day: DeskDay) -> None:
    """Set when each listed case's setup and wheels-in are due. A room's first has no setup."""
    scenario, last = day.scenario, dict[int, Case]()
    for case in sorted(day.cases.values(), key=lambda case: (case.due, case.name)):
        if case.cancelled is not None:
            continue
        if case.planned_room >= 0:
            day.closed.discard(case.planned_room)  # a room with a list is staffed
            if case.is_fed:
                day.also_takes.add((case.planned_room, case.type))
        if not case.is_listed:
            continue
        before = last.get(case.planned_room) if case.planned_room >= 0 else None
        setup = _setup_minutes(day, before, case)
        if case.booking.get("is_wheels_in"):
            case.booked_in_room, ahead = case.due, before.due if before else None
            case.due = start_for_booking(case.due, setup, ahead, scenario.day.slot_minutes)
        else:
            case.booked_in_room = case.due + setup
        case.due_in_room, last[case.planned_room] = case.booked_in_room, case
        case.ready = case.due if case.booking.get("start_is_fixed") else _ready_for(day, case.due)


def _ready_for(day: DeskDay, due: float) -> float:
    ahead, clock = day.scenario.day.ready_minutes_before, day.clock
    if ahead is None:
        return clock.dawn
    return clock.minute(clock.slot(due) - day.scenario.to_slots(ahead))


def _setup_minutes(day: DeskDay, before: Case | None, case: Case) -> float:
    if before is None:
        return 0
    slots = day.scenario.setup_slots(day.type_names[before.type], day.type_names[case.type])
    return slots * day.scenario.day.slot_minutes


def waiting_in(day: DeskDay, room: int) -> list[Case]:
    """The electives still on a room's list, in order."""
    mine = (c for c in day.cases.values() if c.planned_room == room and c.status == "waiting")
    return sorted((case for case in mine if case.is_elective), key=lambda case: case.due)


def _planned_end(day: DeskDay, case: Case) -> float:
    return (case.due_in_room or case.due) + day.expected_minutes(case)


def place(day: DeskDay, case: Case, room: int, before: Case | None) -> None:
    """Put it on that room's list. The cases behind it become due as much later as they must."""
    case.planned_room = room
    day.also_takes.add((room, case.type))
    if not case.is_elective:
        return
    others = [other for other in waiting_in(day, room) if other is not case]
    cut = others.index(before) if before else len(others)
    ahead = others[cut - 1] if cut else next(iter(day.in_room[room][-1:]), None)
    ends = (_planned_end(day, other) for other in others)
    _retime(day, case, before.due if before else max([case.due, *ends]), ahead)
    case.ready = min(case.ready, _ready_for(day, case.due))
    for ahead, behind in pairwise([case, *others[cut:]]):
        _retime(day, behind, max(behind.due, _planned_end(day, ahead)), ahead)


def _retime(day: DeskDay, case: Case, due: float, ahead: Case | None) -> None:
    case.due, case.due_in_room = due, due + _setup_minutes(day, ahead, case)


def pinned_obstacle(day: DeskDay, case: Case, room: int, now: float) -> Case | None:
    """The case ahead on this room's list that a pin forbids it to pass. A held one is passed."""
    if case.planned_room != room or not case.is_elective:
        return None
    ahead = [c for c in waiting_in(day, room) if c.due < case.due and not c.is_held(now)]
    return next((other for other in ahead if case.is_pinned or other.is_pinned), None)
