"""What can happen on a day, as the API takes it and the log keeps it."""

from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, Field, RootModel

from orrl.scenario.consistency import MAX_CASES
from orrl.scenario.fields import Section


def _printable(text: str) -> str:
    if not text.strip() or not text.isprintable():
        raise ValueError("should be one line of text")
    return text.strip()


Label = Annotated[str, Field(max_length=200), AfterValidator(_printable)]
Reference = Annotated[Label, Field(description="A case's reference. Never a patient's name.")]
Time = Annotated[str, Field(max_length=40, description="HH:MM, or an ISO date and time.")]


class _Event(Section):
    id: Label | None = Field(
        default=None, description="Your key for it. A repeated post counts once."
    )
    at: Time | None = Field(default=None, description="When it happened. The default is now.")


class Booking(Section):
    case: Reference
    type: Label
    room: Label | None = None
    start: Time
    surgeon: Label | None = None
    booked_minutes: Annotated[float, Field(gt=0, le=1440)] | None = None
    expected_minutes: Annotated[float, Field(gt=0, le=1440)] | None = Field(
        default=None, description="Its forecast length, which overrides the booking."
    )
    room_is_fixed: bool = False
    start_is_fixed: bool = False


class ListLoaded(_Event):
    """The day's electives, already planned."""

    kind: Literal["list_loaded"]
    cases: Annotated[tuple[Booking, ...], Field(max_length=MAX_CASES)]


class Arrived(_Event):
    """A case that was not on the list."""

    kind: Literal["arrived"]
    case: Reference
    type: Label


class Started(_Event):
    """The room is given to the case, and its setup begins."""

    kind: Literal["started"]
    case: Reference
    room: Label
    anyway: bool = Field(default=False, description="Even against the scenario's rules.")


class Finished(_Event):
    kind: Literal["finished"]
    case: Reference
    no_bed: bool = Field(default=False, description="The patient holds the room until bed_found.")


class CaseEvent(_Event):
    kind: Literal["cancelled", "bed_found"]
    case: Reference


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
    | Arrived
    | Started
    | Finished
    | CaseEvent
    | EndRevised
    | RoomEvent
    | Amended
    | Ticked
)


class AnyEvent(RootModel[Annotated[Event, Field(discriminator="kind")]]):
    pass


class Recommendation(BaseModel):
    room: str
    case: str | None = Field(description="The case to start, or null to wait.")
    basis: Literal["policy", "guardrail", "fallback", "no_choice"]
    reason: str


class Entry(BaseModel):
    """An event in the log."""

    number: int  # counts from 1 each day
    event: Annotated[Event, Field(discriminator="kind")]
    minute: float = Field(description="When it happened, in minutes from the day's midnight.")
    recorded_at: str = ""
    recommendations: list[Recommendation] = Field(
        default=[], description="As they stood just before."
    )
    followed: bool | None = Field(
        default=None, description="Whether a start or a wait was as recommended."
    )
