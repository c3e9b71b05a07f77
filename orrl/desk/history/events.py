"""What can happen on a day, as the API takes it and the log keeps it."""

from collections.abc import Sequence
from datetime import date
from functools import cached_property
from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, Field, RootModel

from orrl.scenario.consistency import MAX_CASES
from orrl.scenario.fields import Section


def _printable(text: str) -> str:
    if not text.strip() or not text.isprintable():
        raise ValueError("should be one line of text")
    return text.strip()


def one_line(text: str) -> str:
    """Any text, made fit to be a Label or else empty."""
    return "".join(c for c in " ".join(text.split()) if c.isprintable())[:200].strip()


Label = Annotated[str, Field(max_length=200), AfterValidator(_printable)]
Reference = Annotated[Label, Field(description="A case's reference. Never a patient's name.")]
Time = Annotated[str, Field(max_length=40, description="HH:MM, or an ISO date and time.")]
Length = Annotated[float, Field(gt=0, le=1440)]
Urgency = Literal["elective", "urgent", "emergency"]


class _Event(Section):
    id: Label | None = Field(
        default=None, description="Your key for it. A repeated post counts once."
    )
    at: Time | None = Field(default=None, description="When it happened. The default is now.")
    by: Label | None = Field(default=None, description="Who made the entry.")
    seen: Annotated[int, Field(ge=0)] | None = Field(
        default=None,
        description="The board's `entries` when you decided. It is refused if a later entry has "
        "changed its case or its room.",
    )


class Booking(Section):
    case: Reference
    type: Label
    room: Label | None = None
    start: Time
    surgeon: Label | None = None
    booked_minutes: Length | None = None
    expected_minutes: Length | None = Field(
        default=None, description="Its forecast length, which overrides the booking."
    )
    room_is_fixed: bool = False
    start_is_fixed: bool = False
    procedure: Label | None = None
    urgency: Urgency | None = Field(default=None, description="The default is elective.")


class _List(_Event):
    @cached_property
    def by_case(self) -> dict[str, Booking]:
        return {booking.case: booking for booking in getattr(self, "cases", ())}


class ListLoaded(_List):
    """The day's electives, already planned."""

    kind: Literal["list_loaded"]
    cases: Annotated[tuple[Booking, ...], Field(max_length=MAX_CASES)]


class ListRevised(_List):
    """What a newer list adds or changes, and what it no longer has."""

    kind: Literal["list_revised"]
    cases: Annotated[tuple[Booking, ...], Field(max_length=MAX_CASES)] = ()
    dropped: Annotated[tuple[Reference, ...], Field(max_length=MAX_CASES)] = ()


class _Details(_Event):
    case: Reference
    surgeon: Label | None = None
    procedure: Label | None = None
    expected_minutes: Length | None = None


class Booked(_Details):
    """One case as a theatre system has it. What differs from its last booking is changed."""

    kind: Literal["booked"]
    type: Label | None = Field(default=None, description="Needed unless the case is listed.")
    urgency: Urgency | None = Field(default=None, description="The default is its type's.")
    room: Label | None = None
    start: Time | None = Field(default=None, description="Its booked wheels-in.")
    booked_minutes: Length | None = None
    requested: Time | None = Field(default=None, description="When an urgent case was asked for.")


class Arrived(_Details):
    """A case that was not on the list. With a room, an elective joins the end of its list."""

    kind: Literal["arrived"]
    type: Label
    urgency: Urgency | None = Field(default=None, description="The default is its type's.")
    room: Label | None = None


class Described(_Details):
    """New details for a case. Those left out stay as they are."""

    kind: Literal["described"]
    cleared: tuple[Literal["surgeon", "procedure", "length"], ...] = ()


class UrgencyChanged(_Event):
    kind: Literal["urgency_changed"]
    case: Reference
    urgency: Urgency


class Held(_Event):
    """The patient is not ready."""

    kind: Literal["held"]
    case: Reference
    until: Time | None = Field(default=None, description="The default is until it is released.")


class Moved(_Event):
    kind: Literal["moved"]
    case: Reference
    room: Label
    before: Reference | None = Field(default=None, description="The default is the list's end.")
    pin: bool = False
    anyway: bool = Field(default=False, description="Even if pinned, or not a type for that room.")


class SurgeonAway(_Event):
    """Late, or called away. None of their cases is advised meanwhile."""

    kind: Literal["surgeon_away"]
    surgeon: Label
    until: Time | None = Field(default=None, description="The default is until they are back.")


class SurgeonBack(_Event):
    kind: Literal["surgeon_back"]
    surgeon: Label


class RoomExtended(_Event):
    """The room, and the surgeons on its list, stay until then."""

    kind: Literal["room_extended"]
    room: Label
    until: Time


class Started(_Event):
    """The room is given to the case, and its setup begins."""

    kind: Literal["started"]
    case: Reference
    room: Label
    anyway: bool = Field(default=False, description="Even against the scenario's rules.")


class InRoom(_Event):
    """Wheels-in, which ends the setup. It also starts a case that has not started."""

    kind: Literal["in_room"]
    case: Reference
    room: Label | None = Field(default=None, description="The default is where it is, or is due.")
    anyway: bool = Field(default=False, description="Even against the scenario's rules.")


class Finished(_Event):
    kind: Literal["finished"]
    case: Reference
    no_bed: bool = Field(default=False, description="The patient holds the room until bed_found.")


class CaseEvent(_Event):
    kind: Literal["cancelled", "bed_found", "released", "pinned", "unpinned"]
    case: Reference


class CaseNote(_Event):
    """`unlisted` takes a case off every day's list. `completed` says that it was done, though no
    one has its times. `noted` accepts what the feed has changed of entries by hand.
    """

    kind: Literal["unlisted", "completed", "noted"]
    case: Reference


class Swapped(_Event):
    """The two cases change places in all that has been recorded of their way through a room."""

    kind: Literal["swapped"]
    case: Reference
    really: Reference = Field(description="The case that it really was.")


class Declined(_Event):
    """Why the advice was not followed in the entry with that number."""

    kind: Literal["declined"]
    entry: int
    reason: Label


class EndRevised(_Event):
    kind: Literal["end_revised"]
    case: Reference
    expected_end: Time


class RoomEvent(_Event):
    """`waited` records a choice to leave a free room empty for now."""

    kind: Literal["room_closed", "room_reopened", "waited"]
    room: Label


class Amended(_Event):
    """Takes back the entry with that number, or moves it to this event's `at`."""

    kind: Literal["undone", "corrected"]
    entry: int


class Ticked(_Event):
    """The demo's clock moved on."""

    kind: Literal["ticked"]


Event = (
    ListLoaded
    | ListRevised
    | Booked
    | Arrived
    | Described
    | UrgencyChanged
    | Held
    | Moved
    | SurgeonAway
    | SurgeonBack
    | RoomExtended
    | Started
    | InRoom
    | Finished
    | CaseEvent
    | CaseNote
    | Swapped
    | Declined
    | EndRevised
    | RoomEvent
    | Amended
    | Ticked
)
# These say what is booked, and hold for the whole day, whenever they were entered.
Listing = ListLoaded | ListRevised | Booked
FEED, HANDOVER = "feed", "handover"  # earlier releases copied unfinished cases to the next day


class AnyEvent(RootModel[Annotated[Event, Field(discriminator="kind")]]):
    pass


class Saving(BaseModel):
    """Means for the whole suite over the rest of the day. A negative saving is a cost."""

    overtime_minutes: float
    electives_put_off: float
    elective_delay_minutes: float
    urgent_wait_minutes: float
    emergency_wait_minutes: float
    futures: int


class Recommendation(BaseModel):
    room: str
    case: str | None = Field(description="The case to start, or null to wait.")
    basis: Literal["policy", "guardrail", "fallback", "no_choice"]
    reason: str
    next_best: str | None = Field(
        default=None, description="The case that `saves` is against, or null for waiting."
    )
    saves: Saving | None = None


class Entry(BaseModel):
    """An event in the log."""

    number: int  # counts from 1 each day
    event: Annotated[Event, Field(discriminator="kind")]
    minute: float = Field(description="When it happened, in minutes from the day's midnight.")
    instant: str | None = Field(default=None, description="The same, with its date and offset.")
    day: date | None = Field(default=None, description="The day whose log holds it.")
    posted_to: date | None = Field(default=None, description="If that was the day after.")
    source: str | None = Field(default=None, description="feed or handover, if the desk made it.")
    recorded_at: str = ""
    took_minute: float | None = Field(
        default=None, description="Of a move ahead of another case: when that one was due."
    )
    recommendations: list[Recommendation] = Field(
        default=[], description="As they stood just before."
    )
    followed: bool | None = Field(
        default=None, description="Whether a start or a wait was as a screen had recommended."
    )


def cases_named(event: Event) -> list[str]:
    """Those that it says something about."""
    listed = [booking.case for booking in getattr(event, "cases", ())]
    single = [getattr(event, key, "") for key in ("case", "really")]
    return [name for name in (*listed, *getattr(event, "dropped", ()), *single) if name]


def standing(entries: Sequence[Entry]) -> dict[int, float]:
    """The numbers of the entries that are not undone, each with its corrected time."""
    undone: set[int] = set()
    for entry in reversed(entries):
        if entry.event.kind == "undone" and entry.number not in undone:
            undone.add(entry.event.entry)
    times = {entry.number: entry.minute for entry in entries if entry.number not in undone}
    for entry in entries:
        if entry.event.kind == "corrected" and {entry.number, entry.event.entry} <= times.keys():
            times[entry.event.entry] = entry.minute
    return times


def undoings(entries: Sequence[Entry]) -> dict[int, Entry]:
    """For the number of each entry that is undone, the entry that undid it."""
    times = standing(entries)
    return {e.event.entry: e for e in entries if e.event.kind == "undone" and e.number in times}
