"""What an entry does to a case on its way through a room.

The feed reports what really happened, so its entries overrule the model and entries by hand.
"""

from orrl.desk.day import events
from orrl.desk.day.case import Case
from orrl.desk.day.events import FEED, Entry
from orrl.desk.day.refusals import AgainstTheRules, Impossible
from orrl.desk.day.state import DeskDay
from orrl.errors import InputError


def start(day: DeskDay, entry: Entry, event: events.Started, minute: float) -> None:
    room = day.room_number(event.room)
    _start(day, entry, day.case(event.case, "start", minute, "waiting"), room, minute)


def _start(day: DeskDay, entry: Entry, case: Case, room: int, minute: float) -> None:
    """A room that is busy or closed is a conflict, but a start that is on record still counts."""
    if entry.source is None:
        cannot = f"{case.name} cannot start at {day.clock.text(minute)}: room"
        name, other = day.room_names[room], day.occupant(room)
        if room in day.closed:
            day.conflicts[entry.number] = Impossible(f"{cannot} {name} is closed.")
        elif other and not getattr(entry.event, "anyway", False):
            busy = f"{cannot} {name} is busy with {other.name}."
            day.conflicts[entry.number] = AgainstTheRules(busy)
        elif other:
            other.displaced = minute
    case.setup, case.room, case.started = day.setup_slots(case, room), room, minute
    case.cancelled = None
    day.in_room[room].append(case)


def wheel_in(day: DeskDay, entry: Entry, event: events.InRoom, minute: float) -> None:
    statuses = () if entry.source == FEED else ("waiting", "running")
    case = day.case(event.case, "be wheeled in", minute, *statuses)
    room = day.room_number(event.room) if event.room else case.room
    room = case.planned_room if room < 0 else room
    if room < 0:
        raise InputError(f"{case.name} is on no room's list. Say which room it is in.")
    if entry.source != FEED and case.started is not None:
        cannot = f"{case.name} cannot be wheeled in at {day.clock.text(minute)}"
        if case.in_room is not None:
            raise Impossible(f"{cannot}: it has been in since {day.clock.text(case.in_room)}.")
        if room != case.room:
            raise Impossible(f"{cannot}: it started in {day.room_names[case.room]}.")
    if case.started is not None and room != case.room:
        day.in_room[case.room].remove(case)
    if case.started is None or room != case.room:
        _start(day, entry, case, room, minute)
    case.in_room, case.finished, case.left, case.displaced = minute, None, None, None
    case.setup = day.clock.signed_slot(minute) - day.clock.signed_slot(case.started or 0)


def revise_end(day: DeskDay, event: events.EndRevised, minute: float) -> None:
    case = day.case(event.case, "have its end revised", minute, "running")
    if (end := day.clock.read_ahead(event.expected_end, minute)) < minute:
        raise Impossible(f"{event.case} cannot be expected to end in the past.")
    case.expected_end = end


def finish(day: DeskDay, entry: Entry, event: events.Finished, minute: float) -> None:
    if entry.source == FEED:
        case = day.case(event.case, "finish", minute, "running", "blocked", "done")
        case.finished, case.left = case.finished if case.status == "blocked" else minute, minute
    else:
        case = day.case(event.case, "finish", minute, "running")
        case.finished, case.left = minute, None if event.no_bed else minute


def cancel(day: DeskDay, entry: Entry, event: events.CaseEvent, minute: float) -> None:
    case = day.case(event.case, "be cancelled", minute, "waiting")
    if entry.source == FEED or not case.is_rebooked_since(entry.number, "start"):
        case.cancelled = minute
