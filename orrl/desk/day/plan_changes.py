"""What an entry does to the work ahead: to waiting cases, surgeons and rooms."""

import math

from orrl.desk.day import events, lists
from orrl.desk.day.case import Case
from orrl.desk.day.events import Entry
from orrl.desk.day.refusals import AgainstTheRules, Impossible
from orrl.desk.day.state import DeskDay
from orrl.scenario import URGENCIES


def hold(day: DeskDay, event: events.Held, minute: float) -> None:
    case = day.case(event.case, "be held", minute, "waiting")
    if case.is_held(minute):
        raise Impossible(f"{case.name} is on hold already. Release it first.")
    case.held_until = _until(day, event.until, minute)


def release(day: DeskDay, event: events.CaseEvent, minute: float) -> None:
    case = day.case(event.case, "be released", minute, "waiting")
    if not case.is_held(minute):
        raise Impossible(f"{case.name} is not on hold at {day.clock.text(minute)}.")
    case.held_until = None


def begin_absence(day: DeskDay, event: events.SurgeonAway, minute: float) -> None:
    day.away[day.surgeon_number(event.surgeon)] = _until(day, event.until, minute)


def end_absence(day: DeskDay, event: events.SurgeonBack, minute: float) -> None:
    surgeon = day.surgeon_number(event.surgeon)
    if day.away.get(surgeon, minute) <= minute:
        raise Impossible(f"{event.surgeon} is not away at {day.clock.text(minute)}.")
    del day.away[surgeon]


def _until(day: DeskDay, text: str | None, minute: float) -> float:
    until = math.inf if text is None else day.clock.read_ahead(text, minute)
    if until <= minute:
        raise Impossible(f"{text} is not later than {day.clock.text(minute)}. Give a time to come.")
    return until


def arrive(day: DeskDay, entry: Entry, event: events.Arrived, minute: float) -> None:
    urgency, room = event.urgency or day.urgency_of(event.type), day.room_number(event.room)
    case = day.cases.get(event.case)
    if case and case.is_fed:
        # Both the coordinator and the feed told of it. Neither may make it wait longer.
        if URGENCIES.index(urgency) > URGENCIES.index(case.urgency):
            day.retype(case, case.type_name, urgency)
        if not case.is_elective:
            case.due = case.ready = min(case.due, minute)
            case.is_listed, case.due_in_room = False, None
        case.surgeon = day.surgeon_number(event.surgeon) if case.surgeon < 0 else case.surgeon
        case.procedure = case.procedure or event.procedure
        case.booked_minutes = case.booked_minutes or event.expected_minutes
        return
    case = Case(event.case, event.type, urgency, -1, due=minute, ready=minute, is_add_on=True)
    day.add(case)
    describe(day, entry, event, case)
    if room >= 0:
        _require_takes(day, entry, case, room)
        lists.place(day, case, room, None)


def describe(
    day: DeskDay, entry: Entry, event: events.Arrived | events.Described, case: Case
) -> None:
    if event.surgeon and not case.is_rebooked_since(entry.number, "surgeon"):
        case.surgeon = day.surgeon_number(event.surgeon)
    if event.procedure and not case.is_rebooked_since(entry.number, "procedure"):
        case.procedure = event.procedure
    if event.expected_minutes and not case.is_rebooked_since(entry.number, "booked_minutes"):
        case.expected_minutes = event.expected_minutes


def change_urgency(day: DeskDay, entry: Entry, event: events.UrgencyChanged, minute: float) -> None:
    case = day.case(event.case, "change its urgency", minute, "waiting")
    if case.is_rebooked_since(entry.number, "urgency"):
        return
    if case.urgency == event.urgency:
        raise Impossible(f"The urgency of {case.name} is {event.urgency} already.")
    if case.is_elective:  # its wait as an urgent case begins now
        case.due = case.ready = minute
        case.is_listed, case.due_in_room = False, None
        case.room_is_fixed = case.is_pinned = False
    was_taken = case.planned_room >= 0 and day.takes(case.planned_room, case)
    day.retype(case, case.type_name, event.urgency)
    if was_taken:
        lists.place(day, case, case.planned_room, None)


def pin(day: DeskDay, entry: Entry, event: events.CaseEvent, minute: float) -> None:
    case, pins = day.case(event.case, f"be {event.kind}", minute, "waiting"), event.kind == "pinned"
    if case.is_rebooked_since(entry.number, "room", "start"):
        return
    if case.planned_room < 0:
        raise Impossible(f"{case.name} is on no room's list. Move it to one first.")
    if case.is_pinned if pins else not case.room_is_fixed:
        raise Impossible(f"{case.name} is {'pinned already' if pins else 'not pinned'}.")
    case.room_is_fixed = case.is_pinned = pins


def _require_takes(day: DeskDay, entry: Entry, case: Case, room: int) -> None:
    if entry.source is None and not day.takes(room, case):
        said = f"Room {day.room_names[room]} does not take {case.type_name}."
        can_insist = entry.event.kind == "moved"
        day.conflicts[entry.number] = AgainstTheRules(said) if can_insist else Impossible(said)


def move(day: DeskDay, entry: Entry, event: events.Moved, minute: float) -> None:
    room, case = day.room_number(event.room), day.case(event.case, "be moved", minute, "waiting")
    if case.is_rebooked_since(entry.number, "room", "start"):
        return
    listed, before = lists.waiting_in(day, room), day.cases.get(event.before or "")
    if event.before and (before is case or before not in listed):
        day.conflicts[entry.number] = Impossible(
            f"{case.name} cannot go before {event.before}, which is not another elective that "
            f"waits on the list of {event.room}."
        )
        before = None
    is_there = case.planned_room == room and (
        not case.is_elective or [*listed, None][listed.index(case) + 1] is before
    )
    if is_there and event.pin <= case.is_pinned:
        raise Impossible(f"{case.name} is in that place already.")
    if not event.anyway:
        _require_takes(day, entry, case, room)
        if case.is_pinned or (case.room_is_fixed and room != case.planned_room):
            where = day.room_names[case.planned_room]
            day.conflicts[entry.number] = AgainstTheRules(f"{case.name} is pinned in {where}.")
    if room in day.closed:
        day.conflicts[entry.number] = Impossible(f"Room {event.room} is closed. Reopen it first.")
    stays_fixed = case.room_is_fixed and room == case.planned_room
    if not is_there:
        lists.place(day, case, room, before)
    case.room_is_fixed, case.is_pinned, case.was_moved = event.pin or stays_fixed, event.pin, True


def extend(day: DeskDay, event: events.RoomExtended, minute: float) -> None:
    room, until = day.room_number(event.room), _until(day, event.until, minute)
    closes = day.extended.get(room) or day.clock.minute(day.scenario.room_hours[room][1])
    if until <= closes:
        raise Impossible(f"Room {event.room} is open until {day.clock.text(closes)} already.")
    day.extended[room] = until


def close_or_reopen(day: DeskDay, entry: Entry, event: events.RoomEvent, minute: float) -> None:
    room, closes = day.room_number(event.room), event.kind == "room_closed"
    # A list that was loaded later has opened an unstaffed room from dawn.
    is_excused = entry.source is not None if closes else room in day.unstaffed
    if (room in day.closed) == closes and not is_excused:
        state = "closed" if closes else "open"
        raise Impossible(f"Room {event.room} is already {state} at {day.clock.text(minute)}.")
    if closes:
        day.closed.add(room)
        day.closed_at[room] = minute
    else:
        day.closed.discard(room)
        day.closed_at.pop(room, None)
