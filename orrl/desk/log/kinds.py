"""How the log treats each kind of event. What one says of a visit is in history/words.py."""

from typing import Literal, NamedTuple

from orrl.desk.history.events import Event


class Kind(NamedTuple):
    words: str  # for the log, with the event's fields in braces
    # What two screens may not change at once, apart from the cases that the event names.
    claims: Literal["room", "surgeon", None]
    # If it is posted after midnight to the calendar's date, it stays on that date.
    plans_ahead: bool


_KINDS = {
    "list_loaded": Kind("List of {cases} cases loaded", None, True),
    "list_revised": Kind("List revised: {cases} added or changed, {dropped} taken off", None, True),
    "booked": Kind("{case} booked", None, True),
    "arrived": Kind("{case} arrived ({type})", None, False),
    "described": Kind("{case} has new details", None, False),
    "urgency_changed": Kind("{case} is now {urgency}", None, False),
    "held": Kind("{case} held", None, False),
    "released": Kind("{case} released", None, False),
    "moved": Kind("{case} moved to {room}", None, False),
    "pinned": Kind("{case} pinned", None, False),
    "unpinned": Kind("{case} unpinned", None, False),
    "surgeon_away": Kind("{surgeon} away", "surgeon", True),
    "surgeon_back": Kind("{surgeon} back", "surgeon", True),
    "started": Kind("{case} started in {room}", "room", False),
    "in_room": Kind("{case} in the room", "room", False),
    "finished": Kind("{case} finished", None, False),
    "bed_found": Kind("{case} got a bed", None, False),
    "cancelled": Kind("{case} cancelled", None, False),
    "unlisted": Kind("{case} taken off the lists", None, True),
    "completed": Kind("{case} done, at times that are not known", None, False),
    "noted": Kind("The feed's change to {case} accepted", None, False),
    "swapped": Kind("{case} was really {really}", None, False),
    "declined": Kind("Advice turned down: {reason}", None, False),
    "end_revised": Kind("{case} expected to end at {expected_end}", None, False),
    "room_closed": Kind("{room} closed", "room", False),
    "room_reopened": Kind("{room} reopened", None, False),
    "room_extended": Kind("{room} stays open", "room", True),
    "waited": Kind("{room} left to wait", None, False),
    "undone": Kind("entry {entry} undone", None, False),
    "corrected": Kind("entry {entry} corrected", None, False),
    "ticked": Kind("time moved on", None, False),
}


def kind_of(event: Event) -> Kind:
    if event.kind not in _KINDS:
        raise NotImplementedError(f"{__name__} has no row for the event '{event.kind}'.")
    return _KINDS[event.kind]
