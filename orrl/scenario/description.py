"""What a scenario says, and what follows from it. `Scenario` adds the checks across entries."""

import hashlib
import math
from collections import Counter
from statistics import fmean
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, field_validator

from orrl.scenario.costs import COSTS, USUAL_COSTS, Costs
from orrl.scenario.fields import Name, Section, clock_minutes, clock_text, table_or
from orrl.scenario.habits import LoggedList, RoomDelays
from orrl.scenario.provenance import LogReading
from orrl.scenario.sections import (
    Booking,
    CaseType,
    DaySettings,
    Lists,
    Room,
    Stock,
    Surgeon,
    Targets,
    Weekday,
)

MAX_TYPES = 64


class Description(Section):
    format_version: Literal[1]
    name: Name
    description: str = ""
    rooms: Annotated[
        int | dict[str, Room],
        table_or(
            Annotated[int, Field(ge=1, strict=True)],
            Annotated[dict[Name, Room], Field(min_length=1)],
        ),
    ]
    day: DaySettings
    costs: Costs = Costs()
    types: Annotated[dict[Name, CaseType], Field(min_length=1)]
    plan: tuple[Booking, ...] | None = None
    lists: Lists | None = None
    weekdays: dict[str, Weekday] = Field(default_factory=dict)
    delays: dict[Name, RoomDelays] = Field(default_factory=dict)  # by room
    surgeons: dict[Name, Surgeon] = Field(default_factory=dict)
    resources: dict[Name, Stock] = Field(default_factory=dict)
    recovery_beds: Stock | None = None
    targets: Targets = Targets()
    log: LogReading | None = None

    @field_validator("types", mode="before")
    @classmethod
    def _types_within_limit(cls, types: object) -> object:
        if isinstance(types, dict) and len(types) > MAX_TYPES:
            raise ValueError(f"{len(types)} types is over the limit of {MAX_TYPES}. Merge some")
        return types

    @property
    def room_count(self) -> int:
        return self.rooms if isinstance(self.rooms, int) else len(self.rooms)

    @property
    def room_table(self) -> dict[str, Room]:
        if isinstance(self.rooms, int):
            return dict.fromkeys((str(number + 1) for number in range(self.rooms)), Room())
        return self.rooms

    @property
    def room_names(self) -> list[str]:
        return list(self.room_table)

    @property
    def room_hours(self) -> list[tuple[int, int]]:
        """Each room's first slot, and the first in which it is closed."""
        return [self.slots_between(room.opens, room.closes) for room in self.room_table.values()]

    @property
    def room_starting_hours(self) -> list[tuple[int, int]]:
        """Each room's first slot, and the first in which no case may start."""
        rooms = self.room_table.values()
        return [self.slots_between(one.opens, one.starts_until or one.closes) for one in rooms]

    @property
    def surgeon_hours(self) -> list[tuple[int, int]]:
        return [self.slots_between(one.starts, one.ends) for one in self.surgeons.values()]

    def rooms_for(self, type_name: str) -> list[int]:
        rooms = self.room_table.values()
        return [n for n, room in enumerate(rooms) if room.types is None or type_name in room.types]

    @property
    def slots(self) -> int:
        return round(self.day.length_minutes / self.day.slot_minutes)

    @property
    def slot_hours(self) -> float:
        return self.day.slot_minutes / 60

    @property
    def added_costs(self) -> list[str]:
        """The costs beyond the usual ones that have a price here."""
        tables = self.costs, *self.types.values()
        return [
            name
            for name, cost in COSTS.items()
            if name not in USUAL_COSTS and any(getattr(table, cost.key, 0) for table in tables)
        ]

    def arrival_rates(self) -> np.ndarray:
        """Expected single arrivals [types, slots]. A clock time's rate holds until the next."""
        hourly = np.zeros((len(self.types), self.slots))
        now = (clock_minutes(self.day.start) + np.arange(self.slots) * self.day.slot_minutes) % 1440
        for row, kind in zip(hourly, self.types.values(), strict=True):
            rates = kind.arrivals_per_hour or 0.0
            table = rates if isinstance(rates, dict) else {"00:00": rates}
            times, values = zip(
                *sorted((clock_minutes(clock), rate) for clock, rate in table.items()), strict=True
            )
            row[:] = np.take(values, np.searchsorted(times, now, side="right") - 1)
        return hourly * self.slot_hours

    @property
    def most_arrivals(self) -> int:
        """A count of single arrivals that a day passes less than once in a billion."""
        return self.most_arrivals_at(1)

    def most_arrivals_at(self, times_the_rate: float) -> int:
        mean = self.arrival_rates().sum() * times_the_rate
        return math.ceil(mean + 6 * math.sqrt(mean) + 8) if mean else 0

    @property
    def logged_lists(self) -> tuple[LoggedList, ...]:
        return self.lists.logged if self.lists else ()

    @property
    def logged_counts(self) -> list[float]:
        """Each type's cases on an average logged list."""
        logged = self.logged_lists
        counts = Counter(name for day in logged for one in day.sessions for name in one.cases)
        return [counts[name] / max(1, len(logged)) for name in self.types]

    @property
    def has_habits(self) -> bool:
        """Whether its cases may have delays, or rooms that they usually go to."""
        return bool(self.log or self.delays or self.logged_lists)

    @property
    def most_electives(self) -> int:
        usual = max(
            sum(
                kind.cases_a_day * day.cases_times.get(name, 1) for name, kind in self.types.items()
            )
            for day in (Weekday(), *self.weekdays.values())
        )
        usual *= max([1, *self.lists.by_month.values()]) if self.lists else 1
        spread = 3 * self.lists.size_sd if self.lists and usual else 0
        listed = {name for name, kind in self.types.items() if kind.urgency == "elective"}
        if sizes := [
            sum(name in listed for one in day.sessions for name in one.cases)
            for day in self.logged_lists
        ]:
            spread = max(sizes) * max(1, usual / max(fmean(sizes), 1)) - usual + math.sqrt(usual)
        return math.ceil(usual + spread)

    @property
    def most_cases(self) -> int:
        return self.most_cases_at(1)

    def most_cases_at(self, times_the_rate: float) -> int:
        batches = sum(kind.batch.size for kind in self.types.values() if kind.batch)
        return self.most_arrivals_at(times_the_rate) + self.most_electives + batches

    def minutes_into_day(self, clock: str) -> int:
        return (clock_minutes(clock) - clock_minutes(self.day.start)) % 1440

    def slots_between(self, begins: str | None, ends: str | None) -> tuple[int, int]:
        first = self.to_slots(self.minutes_into_day(begins)) if begins else 0
        return first, self.to_slots(self.minutes_into_day(ends) or 1440) if ends else self.slots

    def force_after_minutes(self, type_name: str) -> float | None:
        """The type's own guardrail or its urgency's, whichever comes sooner."""
        kind = self.types[type_name]
        target = getattr(self.targets, kind.urgency)
        limits = [kind.force_after_minutes, target and target.force_after_minutes]
        return min((limit for limit in limits if limit is not None), default=None)

    def recovery_slots(self, type_name: str) -> int:
        return self.to_slots(self.types[type_name].recovery_minutes) if self.recovery_beds else 0

    def to_slots(self, minutes: float) -> int:
        """Round up to whole slots."""
        return math.ceil(minutes / self.day.slot_minutes - 1e-9)

    def clock(self, slot: float) -> str:
        return clock_text(round(clock_minutes(self.day.start) + slot * self.day.slot_minutes))

    def setup_slots(self, previous: str | None, following: str) -> int:
        """Before a case, from the room's previous one or, for None, as its first."""
        if previous is None:
            return self.to_slots(self.day.first_case_delay_minutes)
        kind = self.types[following]
        usual = max(kind.turnover_minutes, 0 if previous == following else kind.setup_minutes)
        return self.to_slots(kind.setup_minutes_after.get(previous, usual) + self.day.idle_minutes)

    def mean_slots(self, type_name: str) -> float:
        """The mean of the duration once it is rounded up to a slot."""
        chances = self.types[type_name].duration.slot_chances(self.day.slot_minutes)
        return float(chances @ range(len(chances)))

    def planned_slots(self, type_name: str, booked_minutes: float | None = None) -> int:
        """The time that a plan allows for a case."""
        if booked_minutes:
            return max(1, self.to_slots(booked_minutes))
        return math.ceil(self.mean_slots(type_name) - 1e-6)

    def fingerprint(self) -> str:
        """Equal for two scenarios that differ at most in name, description and files' names."""
        names: Any = {"name": True, "description": True, "log": {"forecast", "key"}}
        text = self.model_dump_json(exclude=names, exclude_defaults=True)
        return hashlib.sha256(text.encode()).hexdigest()[:20]

    def without_names(self) -> dict[str, Any]:
        """Equal for two scenarios that also differ in what they call rooms and surgeons."""
        keys = self.model_dump(exclude={"name", "description"})
        surgeons = [None, *self.surgeons]
        for booking in keys["plan"] or ():
            booking["surgeon"] = surgeons.index(booking["surgeon"])
        keys["types"] = list(self.types.items())  # their order is that of the paper's actions
        return keys | {"rooms": [*self.room_table.values()], "surgeons": [*self.surgeons.values()]}
