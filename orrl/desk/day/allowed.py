"""What a hand may enter, given the day at that time and the whole day as it is known."""

from collections import Counter

from orrl.desk.day import lists
from orrl.desk.day.case import Case
from orrl.desk.day.state import DeskDay
from orrl.desk.history import events
from orrl.desk.history.refusals import AgainstTheRules, Impossible
from orrl.errors import InputError

# The kinds for which a case must be waiting, and what it is then that the case cannot do.
_OF_A_WAITING_CASE = {
    "held": "be held",
    "released": "be released",
    "moved": "be moved",
    "pinned": "be pinned",
    "unpinned": "be unpinned",
    "urgency_changed": "change its urgency",
}


def require_possible(day: DeskDay, whole: DeskDay, event: events.Event, minute: float) -> None:
    """`day` is the state at that `minute`."""
    if isinstance(event, events.Listing):
        _booking(whole, event)
    elif event.kind in _OF_A_WAITING_CASE:
        case = day.case(
            events.cases_named(event)[0], _OF_A_WAITING_CASE[event.kind], minute, "waiting"
        )
        _change_of_plan(day, case, event, minute)
    elif isinstance(event, events.Arrived):
        _arrival(whole, event)
    elif events.cases_named(event):
        _progress(day, whole, event, minute)
    else:
        _hours(day, event, minute)


def _booking(day: DeskDay, event: events.Listing) -> None:
    if isinstance(event, events.Booked):
        if not (event.type or event.case in day.cases):
            raise InputError(f"{event.case} is not listed, so it needs a type.")
        for time in filter(None, (event.start, event.requested)):
            day.clock.read(time)
        return
    for name, times in Counter(events.cases_named(event)).items():
        if times > 1:
            raise Impossible(f"There is already a case {name}. Use another reference.")
    for booking in event.cases:
        kind = day.scenario.types.get(booking.type)
        if not (booking.urgency or (kind and kind.urgency == "elective")):
            raise InputError(f"{booking.case} is not an elective. Record it as an arrival.")
        day.clock.read(booking.start)
    for name in getattr(event, "dropped", ()):
        if name not in day.cases:
            raise Impossible(f"{name} cannot be taken off the list: it is not on it.")


def _arrival(day: DeskDay, event: events.Arrived) -> None:
    if event.case in day.cases:
        raise Impossible(f"There is already a case {event.case}. Use another reference.")
    room = day.scenario.room_table.get(event.room or "")
    if room and event.type in day.type_names and event.type not in (room.types or [event.type]):
        raise Impossible(f"Room {event.room} does not take {event.type}.")


def _later(day: DeskDay, text: str | None, minute: float) -> None:
    if text is not None and day.clock.read_ahead(text, minute) <= minute:
        raise Impossible(f"{text} is not later than {day.clock.text(minute)}. Give a time to come.")


def _change_of_plan(day: DeskDay, case: Case, event: events.Event, minute: float) -> None:
    match event.kind:
        case "held" if case.is_held(minute):
            raise Impossible(f"{case.name} is on hold already. Release it first.")
        case "held":
            _later(day, event.until, minute)
        case "released" if not case.is_held(minute):
            raise Impossible(f"{case.name} is not on hold at {day.clock.text(minute)}.")
        case "urgency_changed" if case.urgency == event.urgency:
            raise Impossible(f"The urgency of {case.name} is {event.urgency} already.")
        case "pinned" | "unpinned" if case.planned_room < 0:
            raise Impossible(f"{case.name} is on no room's list. Move it to one first.")
        case "pinned" if case.is_pinned:
            raise Impossible(f"{case.name} is pinned already.")
        case "unpinned" if not case.room_is_fixed:
            raise Impossible(f"{case.name} is not pinned.")
        case "moved":
            _move(day, case, event)


def _move(day: DeskDay, case: Case, event: events.Moved) -> None:
    room = day.room_number(event.room)
    listed, before = lists.waiting_in(day, room), day.cases.get(event.before or "")
    if room in day.closed | day.retired:
        raise Impossible(f"Room {event.room} is closed. Reopen it first.")
    if event.before and (before is case or before not in listed):
        raise Impossible(
            f"{case.name} cannot go before {event.before}, which is not another elective that "
            f"waits on the list of {event.room}."
        )
    is_there = case.planned_room == room and (
        not case.is_elective or [*listed, None][listed.index(case) + 1] is before
    )
    if is_there and event.pin <= case.is_pinned:
        raise Impossible(f"{case.name} is in that place already.")
    if event.anyway:
        return
    if case.is_pinned or (case.room_is_fixed and room != case.planned_room):
        raise AgainstTheRules(f"{case.name} is pinned in {day.room_names[case.planned_room]}.")
    if not day.takes(room, case):
        raise AgainstTheRules(f"Room {event.room} does not take {case.type_name}.")


def _start(day: DeskDay, case: Case, room: int, minute: float) -> None:
    if room < 0:
        raise InputError(f"{case.name} is on no room's list. Say which room it is in.")
    if room in day.closed:
        cannot = f"{case.name} cannot start at {day.clock.text(minute)}"
        raise Impossible(f"{cannot}: room {day.room_names[room]} is closed.")


def _wheels_in(day: DeskDay, case: Case, event: events.InRoom, minute: float) -> None:
    room = day.room_number(event.room)
    if case.started is None:
        return _start(day, case, case.planned_room if room < 0 else room, minute)
    cannot = f"{case.name} cannot be wheeled in at {day.clock.text(minute)}"
    if case.in_room is not None:
        raise Impossible(f"{cannot}: it has been in since {day.clock.text(case.in_room)}.")
    if case.finished is not None and case.finished < minute:
        raise Impossible(f"{cannot}: it finished at {day.clock.text(case.finished)}.")
    if room not in (-1, case.room):
        raise Impossible(f"{cannot}: it started in {day.room_names[case.room]}.")


def _progress(day: DeskDay, whole: DeskDay, event: events.Event, minute: float) -> None:
    name = events.cases_named(event)[0]
    known = whole.cases.get(name)
    unbegun = ("waiting", "done") if known and known.lacks_times else ("waiting",)
    match event.kind:
        case "started":
            whole.case(name, "start", minute, *unbegun)
            _start(day, day.case(name, "start", minute), day.room_number(event.room), minute)
        case "in_room":
            case = whole.case(
                name, "be wheeled in", minute, "waiting", "running", "blocked", "done"
            )
            day.case(name, "be wheeled in", minute)
            _wheels_in(day, case, event, minute)
        case "finished":
            for state in (day, whole):
                state.case(name, "finish", minute, "running")
        case "bed_found":
            for state in (day, whole):
                state.case(name, "be given a bed", minute, "blocked")
        case "end_revised":
            day.case(name, "have its end revised", minute, "running")
            if day.clock.read_ahead(event.expected_end, minute) < minute:
                raise Impossible(f"{name} cannot be expected to end in the past.")
        case "cancelled" | "unlisted" | "completed":
            for state in (day, whole):
                state.case(name, f"be {event.kind}", minute, "waiting")
        case "swapped":
            whole.case(name, "be taken for another", minute, "running", "blocked", "done")
            other = whole.case(event.really, "take its place", minute)
            if other is known or other.is_taken_off:
                raise Impossible(f"{event.really} is not another case on this day's list.")
        case _:
            day.case(name, f"be {event.kind}", minute)


def _hours(day: DeskDay, event: events.Event, minute: float) -> None:
    now = day.clock.text(minute)
    match event.kind:
        case "surgeon_away":
            _later(day, event.until, minute)
        case "surgeon_back" if day.away.get(day.surgeon_number(event.surgeon), minute) <= minute:
            raise Impossible(f"{event.surgeon} is not away at {now}.")
        case "room_extended":
            _later(day, event.until, minute)
            room = day.room_number(event.room)
            closes = day.extended.get(room) or day.clock.minute(day.scenario.room_hours[room][1])
            if day.clock.read_ahead(event.until, minute) <= closes:
                raise Impossible(
                    f"Room {event.room} is open until {day.clock.text(closes)} already."
                )
        case "room_reopened" if day.room_number(event.room) in day.retired:
            raise Impossible(f"The suite no longer has a room {event.room}.")
        case "room_closed" if day.room_number(event.room) in day.closed:
            raise Impossible(f"Room {event.room} is already closed at {now}.")
        case "room_reopened" if day.room_number(event.room) not in day.closed | day.unstaffed:
            raise Impossible(f"Room {event.room} is already open at {now}.")
