"""A suite and its cases, in the units people use. `docs/scenarios.md` explains each key."""

import hashlib
import math
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from orrl.errors import suggestion
from orrl.scenario.duration import Duration
from orrl.scenario.fields import Clock, Count, Name, NonNegative, Section, Share, clock_minutes

FORMAT_VERSION = 1
MAX_ROOMS = 100
MAX_TYPES = 64
MAX_SLOTS = 1440
MAX_CASES = 2000
URGENCIES = ("elective", "urgent", "emergency")

Minutes = Annotated[float, Field(ge=0, le=100_000, strict=True)]


class Day(Section):
    start: Clock = "08:00"
    length_minutes: Annotated[Minutes, Field(gt=0)]
    slot_minutes: Annotated[Minutes, Field(ge=0.25)]
    turn_order: Literal["fixed", "shuffled"] = "fixed"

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


class Costs(Section):
    overtime_per_hour: NonNegative = 0
    earliness: NonNegative = 0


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
    setup_minutes: Minutes = 0
    setup_minutes_after: dict[str, Minutes] = Field(default_factory=dict)
    cases_a_day: Count = 0
    arrivals_per_hour: NonNegative = 0
    batch: Batch | None = None

    @model_validator(mode="after")
    def _arrives_as_its_urgency_says(self) -> Self:
        if self.urgency == "elective" and (self.arrivals_per_hour or self.batch):
            raise ValueError("an elective type takes cases_a_day, not arrivals_per_hour or batch")
        if self.urgency != "elective" and self.cases_a_day:
            raise ValueError(
                f"an {self.urgency} type takes arrivals_per_hour or batch, not cases_a_day"
            )
        return self


class Booking(Section):
    """One line of a plan that the scenario fixes."""

    room: Annotated[int, Field(ge=1, strict=True)]
    start_minutes: Minutes
    type: Name


class Scenario(Section):
    format_version: Literal[1]
    name: Name
    description: str = ""
    rooms: Annotated[int, Field(ge=1, strict=True)]
    day: Day
    costs: Costs = Costs()
    types: Annotated[dict[Name, CaseType], Field(min_length=1)]
    plan: tuple[Booking, ...] | None = None

    @field_validator("types", mode="before")
    @classmethod
    def _types_within_limit(cls, types: object) -> object:
        if isinstance(types, dict) and len(types) > MAX_TYPES:
            raise ValueError(f"{len(types)} types is over the limit of {MAX_TYPES}. Merge some")
        return types

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.room_count > MAX_ROOMS:
            raise ValueError(f"rooms: {self.room_count} is over the limit of {MAX_ROOMS}")
        for name, kind in self.types.items():
            for previous in kind.setup_minutes_after:
                if previous not in self.types:
                    raise ValueError(
                        f"types.{name}.setup_minutes_after: unknown type '{previous}'. "
                        + suggestion(previous, self.types)
                    )
        if self.most_cases > MAX_CASES:
            raise ValueError(
                f"types: a busy day could hold {self.most_cases:,} cases, over the limit of "
                f"{MAX_CASES:,}. Lower cases_a_day or arrivals_per_hour"
            )
        if self.most_cases == 0:
            raise ValueError("types: no case ever comes. Set cases_a_day or arrivals_per_hour")
        return self

    @property
    def room_count(self) -> int:
        return self.rooms

    @property
    def room_names(self) -> list[str]:
        return [str(number + 1) for number in range(self.rooms)]

    @property
    def slots(self) -> int:
        return round(self.day.length_minutes / self.day.slot_minutes)

    @property
    def slot_hours(self) -> float:
        return self.day.slot_minutes / 60

    @property
    def most_arrivals(self) -> int:
        """A count of single arrivals that a day passes less than once in a billion."""
        rate = sum(kind.arrivals_per_hour for kind in self.types.values())
        mean = rate * self.day.length_minutes / 60
        return math.ceil(mean + 6 * math.sqrt(mean) + 8) if mean else 0

    @property
    def most_cases(self) -> int:
        return self.most_arrivals + sum(
            kind.cases_a_day + (kind.batch.size if kind.batch else 0)
            for kind in self.types.values()
        )

    def to_slots(self, minutes: float) -> int:
        """Round up to whole slots."""
        return math.ceil(minutes / self.day.slot_minutes - 1e-9)

    def clock(self, slot: float) -> str:
        minutes = round(clock_minutes(self.day.start) + slot * self.day.slot_minutes)
        return f"{minutes // 60 % 24:02}:{minutes % 60:02}"

    def setup_slots(self, previous: str, following: str) -> int:
        kind = self.types[following]
        usual = 0 if previous == following else kind.setup_minutes
        return self.to_slots(kind.setup_minutes_after.get(previous, usual))

    def mean_slots(self, type_name: str) -> float:
        """The mean of the duration once it is rounded up to a slot."""
        chances = self.types[type_name].duration.slot_chances(self.day.slot_minutes)
        return float(chances @ range(len(chances)))

    def planned_slots(self, type_name: str) -> int:
        """The time that a plan allows for a case."""
        return math.ceil(self.mean_slots(type_name) - 1e-6)

    def fingerprint(self) -> str:
        """Equal for two scenarios that differ at most in name and description."""
        text = self.model_dump_json(exclude={"name", "description"}, exclude_defaults=True)
        return hashlib.sha256(text.encode()).hexdigest()[:20]
