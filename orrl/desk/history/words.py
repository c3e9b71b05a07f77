"""What each kind of entry says about a visit. Times are stamps, so they hold on any day."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple, assert_never

from orrl.desk.history import events
from orrl.desk.history.events import FEED
from orrl.desk.history.page import HAND, LIST, Said

PROGRESS = ("started", "in_room", "theatre", "expected_end", "no_bed", "left", "completed")
TO_ITS_ROOM, TO_ITS_PLACE = "room", "place"  # what a pin holds
_DETAILS = ("type", "urgency", "room", "surgeon", "procedure", "booked_minutes")
Facts = dict[str, Any]


class Start(NamedTuple):
    stamp: float
    is_wheels_in: bool  # as a theatre system books it; a list books the setup


class Place(NamedTuple):
    room: str
    before: str | None  # a visit, or None for the end of the list


class Word(NamedTuple):
    """One fact, as one entry gave it."""

    fact: str
    value: Any
    source: str  # list, feed or hand
    said: Said


def source_of(said: Said) -> str:
    """A `booked` event is a theatre system's, whichever way it came."""
    kind = said.entry.event.kind
    if kind in ("list_loaded", "list_revised"):
        return LIST
    return FEED if said.entry.source == FEED or kind == "booked" else HAND


def _booking(said: Said, booking: events.Booking | events.Booked) -> Facts:
    clock, facts = said.clock, {fact: getattr(booking, fact) for fact in _DETAILS}
    is_fed = isinstance(booking, events.Booked)
    start = Start(clock.stamp_of(booking.start), is_fed) if booking.start else None
    facts |= {"day": said.day, "start": start, "forecast": booking.expected_minutes}
    if booking.type and (usual := said.urgency_of(booking.type, True)) != "elective":
        facts["urgency"] = booking.urgency or usual
    if isinstance(booking, events.Booked):
        facts["requested"] = booking.requested and clock.stamp_of(booking.requested)
    else:
        facts["pin"] = TO_ITS_ROOM if booking.room and booking.room_is_fixed else None
        facts["start_is_fixed"] = booking.start_is_fixed or None
    return facts | {"cancelled": None}


def booking_in(said: Said) -> Facts | None:
    """The whole booking that the entry gives, news or not. None if it gives none."""
    event = said.entry.event
    if isinstance(event, events.Booked):
        return _booking(said, event)
    if isinstance(event, events.ListLoaded | events.ListRevised) and said.name in event.by_case:
        return _booking(said, event.by_case[said.name])
    return None


def details_in(event: events.Arrived | events.Described) -> Facts:
    given = {
        "surgeon": event.surgeon,
        "procedure": event.procedure,
        "length": event.expected_minutes,
    }
    cleared = dict.fromkeys(getattr(event, "cleared", ()))
    return cleared | {fact: value for fact, value in given.items() if value}


def _placed(said: Said, room: str | None, before: str | None = None) -> Facts:
    place = Place(room, said.mention.visits.get(before or "")) if room else None
    return {"room": room, "place": place} if place else {}


def _later(said: Said, text: str | None) -> float:
    return said.clock.stamp(said.clock.read_ahead(text, said.minute)) if text else math.inf


def news_in(said: Said, known: Mapping[str, Any]) -> Facts:
    """Of an entry that gives no whole booking. `known` are the facts until then."""
    event, stamp = said.entry.event, said.stamp
    match event.kind:
        case "list_loaded" | "list_revised" | "booked" | "cancelled":
            return {"cancelled": True}  # a list names a case without booking it only to drop it
        case "unlisted":
            return {"day": None}
        case "arrived":
            urgency = event.urgency or said.urgency_of(event.type, False)
            facts = {"type": event.type, "urgency": urgency, "requested": stamp, "day": said.day}
            return facts | details_in(event) | _placed(said, event.room)
        case "described":
            return details_in(event)
        case "urgency_changed":
            goes_last = _placed(said, known.get("room")) if event.urgency == "elective" else {}
            return {"urgency": event.urgency, "requested": stamp} | goes_last
        case "held":
            return {"hold": _later(said, event.until)}
        case "released":
            return {"hold": None}
        case "pinned" | "unpinned":
            return {"pin": TO_ITS_PLACE if event.kind == "pinned" else None}
        case "moved":
            stays = known.get("pin") and known.get("room") == event.room
            pin = TO_ITS_PLACE if event.pin else TO_ITS_ROOM if stays else None
            return _placed(said, event.room, event.before) | {"pin": pin}
        case "started":
            return {"started": stamp, "theatre": event.room}
        case "in_room":
            room = event.room or known.get("theatre") or known.get("room")
            is_elsewhere = known.get("theatre") not in (None, room)  # so its setup was not here
            return {"in_room": stamp, "theatre": room} | ({"started": None} if is_elsewhere else {})
        case "end_revised":
            return {"expected_end": _later(said, event.expected_end)}
        case "finished":
            return {"no_bed" if event.no_bed else "left": stamp}
        case "bed_found":
            return {"left": stamp}
        case "completed" | "noted":
            return {event.kind: True}
        case (
            "surgeon_away"
            | "surgeon_back"
            | "room_extended"
            | "room_closed"
            | "room_reopened"
            | "waited"
            | "ticked"
            | "declined"
            | "undone"
            | "corrected"
            | "swapped"
        ):
            return {}  # about no visit, about another entry, or as `visit.py` has it
        case _:
            assert_never(event.kind)
