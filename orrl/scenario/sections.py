"""The tables of a scenario file, in the units people use. `docs/scenarios.md` explains each key."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from orrl.scenario.duration import Duration
from orrl.scenario.fields import (
    Breaks,
    Clock,
    Minutes,
    Name,
    NonNegative,
    Positive,
    Section,
    Share,
    table_or,
)
from orrl.scenario.habits import LoggedList
from orrl.scenario.provenance import InLog

MAX_SLOTS = 1440
URGENCIES = ("elective", "urgent", "emergency")
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")

Stock = Annotated[int, Field(ge=1, le=1000, strict=True)]


class DaySettings(Section):
    start: Clock = "08:00"
    length_minutes: Annotated[Minutes, Field(gt=0)]
    slot_minutes: Annotated[Minutes, Field(ge=0.25)]
    turn_order: Literal["fixed", "shuffled"] = "fixed"
    ready_minutes_before: Minutes | None = None  # None: electives are ready from dawn
    first_case_delay_minutes: Minutes = 0  # the setup of a room's first case
    idle_minutes: Minutes = 0  # added to every other setup
    finishes_lists: bool = False  # a room may not stand idle so as to put a case off

    @model_validator(mode="after")
    def _whole_slots_within_limit(self) -> Self:
        slots = self.length_minutes / self.slot_minutes
        if slots > MAX_SLOTS:
            raise ValueError(
                f"{slots:,.0f} slots is over the limit of {MAX_SLOTS:,}. Raise slot_minutes"
            )
        if abs(slots - round(slots)) > 1e-9:
            raise ValueError("length_minutes must be a multiple of slot_minutes")
        return self


class Batch(Section):
    """Several cases that arrive together, at most once a day."""

    size: Annotated[int, Field(ge=1, strict=True)]
    chance_a_day: Share


class CaseType(Section):
    urgency: Literal["elective", "urgent", "emergency"]
    duration: Duration
    utility: NonNegative
    wait_cost_per_hour_squared: NonNegative = 0
    unserved_cost: NonNegative = 0
    force_after_minutes: Minutes | None = None
    patience_minutes: Minutes | None = None  # its longest wait for its usual room
    setup_minutes: Minutes = 0
    setup_minutes_after: dict[str, Minutes] = Field(default_factory=dict)
    cases_a_day: NonNegative = 0
    arrivals_per_hour: Annotated[
        float | dict[str, float], table_or(NonNegative, dict[Clock, NonNegative])
    ] = 0.0
    batch: Batch | None = None
    turnover_minutes: Minutes = 0
    recovery_minutes: Minutes = 0
    needs: tuple[Name, ...] = ()
    cancel_chance: Share = 0
    booked_minutes: Positive | None = None
    booked_spread: Annotated[NonNegative, Field(le=3)] = 0
    in_log: InLog | None = None

    @property
    def usual_booking(self) -> float:
        """The booked minutes of a case that takes the type's own duration."""
        return self.booked_minutes or self.duration.mean

    @model_validator(mode="after")
    def _arrives_as_its_urgency_says(self) -> Self:
        if self.urgency == "elective" and (self.arrivals_per_hour or self.batch):
            raise ValueError("an elective type takes cases_a_day, not arrivals_per_hour or batch")
        if self.urgency != "elective" and self.cases_a_day:
            raise ValueError(
                f"an {self.urgency} type takes arrivals_per_hour or batch, not cases_a_day"
            )
        if self.urgency != "elective" and (self.cancel_chance or self.booked_spread):
            raise ValueError("only an elective type takes cancel_chance or booked_spread")
        return self


class Booking(Section):
    """One line of a plan that the scenario fixes."""

    room: Annotated[int, Field(ge=1, strict=True)]
    start_minutes: Minutes
    type: Name
    surgeon: Name | None = None


class Room(Section):
    opens: Clock | None = None
    closes: Clock | None = None
    starts_until: Clock | None = None  # if cases may still start after it closes, in overtime
    types: tuple[Name, ...] | None = None  # None takes every type
    breaks: Breaks = ()


class Surgeon(Section):
    starts: Clock | None = None
    ends: Clock | None = None
    types: tuple[Name, ...] = ()  # the electives that a drawn list may give them
    presence: Share = 1  # the share of days on which they operate
    breaks: Breaks = ()


class Target(Section):
    """Time to theatre, from arrival or planned start."""

    minutes: Minutes
    force_after_minutes: Minutes | None = None


class Targets(Section):
    elective: Target | None = None
    urgent: Target | None = None
    emergency: Target | None = None


class Lists(Section):
    """A different elective list each day."""

    size_sd: NonNegative = 0  # of the number of cases
    mix_variation: Share = 1  # the share of a list drawn at random; the rest keeps to the mix
    pool: Annotated[int, Field(ge=1, le=5000, strict=True)] = 128
    by_month: dict[str, NonNegative] = Field(default_factory=dict)  # multiples of cases_a_day
    logged: tuple[LoggedList, ...] = ()  # if there are any, each day has one of these


class Weekday(Section):
    shut: tuple[Name, ...] = ()  # rooms that are not staffed
    cases_times: dict[Name, NonNegative] = Field(default_factory=dict)  # multiples of cases_a_day
