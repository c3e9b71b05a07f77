"""Times on a desk's day.

A minute counts real time from the day's midnight, and runs past 24:00. When summer time begins or
ends, the wall clock shifts and the minutes do not.
"""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import cached_property

from orrl.errors import InputError
from orrl.scenario import Scenario
from orrl.scenario.fields import clock_minutes, clock_text

DAY = 1440
HANDOVER = 120  # minutes before its start at which a day takes over from the night before
CLOCK_SKEW = 5  # minutes by which another system's clock may be ahead
NEAR = 720  # minutes within which a bare HH:MM may mean the other side of a handover
MINUTE = timedelta(minutes=1)
_BARE = re.compile(r"([01]?\d|2[0-3]):[0-5]\d(:[0-5]\d)?")


def read_moment(text: str) -> datetime:
    """An ISO date and time, with or without an offset."""
    with suppress(ValueError):
        moment = datetime.fromisoformat(text)
        if ":" in text and 2000 <= moment.year < 3000:
            return moment
    raise InputError(f"'{text}' is not a time. Write 08:30, or 2026-01-31T08:30.")


def instant_of(moment: datetime, zone: tzinfo | None) -> datetime:
    """In UTC. A moment without an offset is on the wall in `zone`; None is this machine's."""
    return (moment if moment.tzinfo else moment.replace(tzinfo=zone)).astimezone(UTC)


def instants_of(moment: datetime, zone: tzinfo | None) -> list[datetime]:
    """Two, the earlier first, for a wall time in the hour that the end of summer time repeats."""
    first, second = (instant_of(moment.replace(fold=fold), zone) for fold in (0, 1))
    return [first, second] if second > first else [first]


def _handover(scenario: Scenario) -> float:
    return clock_minutes(scenario.day.start) - min(HANDOVER, DAY - scenario.day.length_minutes)


def day_at(scenario: Scenario, moment: datetime, zone: tzinfo | None = None) -> date:
    wall = moment.astimezone(zone).replace(tzinfo=None) if moment.tzinfo else moment
    return (wall - _handover(scenario) * MINUTE).date()


@dataclass(frozen=True)
class Clock:
    scenario: Scenario
    day: date
    zone: tzinfo | None = None

    @cached_property
    def dawn(self) -> int:
        return clock_minutes(self.scenario.day.start)

    @cached_property
    def handover(self) -> float:
        return _handover(self.scenario)

    @cached_property
    def _origin(self) -> datetime:
        """Counted back from dawn, so that a change of clocks in the night moves no slot."""
        return instant_of(self.on_the_wall(self.dawn), self.zone) - self.dawn * MINUTE

    @cached_property
    def _first_stamp(self) -> float:
        return self._origin.timestamp()

    @cached_property
    def longest_setup(self) -> float:
        """In minutes."""
        scenario, names = self.scenario, list(self.scenario.types)
        slots = (scenario.setup_slots(before, after) for before in names for after in names)
        return max(slots) * scenario.day.slot_minutes

    def stamp(self, minute: float) -> float:
        """In seconds since 1970, which mean the same on any day's clock."""
        return round(self._first_stamp + 60 * minute, 3)

    def stamp_of(self, text: str) -> float:
        """A time with a date may be any distance from this day."""
        is_bare = _BARE.fullmatch(text)
        return self.stamp(self.read(text) if is_bare else self.minute_of(read_moment(text)))

    def minute_at(self, stamp: float) -> float:
        return (stamp - self._first_stamp) / 60

    def signed_slot(self, minute: float) -> int:
        return math.floor((minute - self.dawn) / self.scenario.day.slot_minutes + 1e-6)

    def slot(self, minute: float) -> int:
        """The slot that holds it; 0 for any time before the day."""
        return max(0, self.signed_slot(minute))

    def minute(self, slot: float) -> float:
        return self.dawn + float(slot) * self.scenario.day.slot_minutes

    def on_the_wall(self, minutes: float) -> datetime:
        """The date and time that are this far round the dial from the day's midnight."""
        return datetime.combine(self.day, time()) + minutes * MINUTE

    def instant(self, minute: float) -> datetime:
        """With the offset that the suite's clocks had then."""
        return (self._origin + minute * MINUTE).astimezone(self.zone)

    def text(self, minute: float) -> str:
        return clock_text(minute + self._shift(minute) + 1e-6 + 3 * DAY)

    def _shift(self, minute: float) -> int:
        shown = self.instant(minute).replace(tzinfo=None)
        return round((shown - self.on_the_wall(minute)) / MINUTE)

    @cached_property
    def shifts(self) -> list[tuple[int, int]]:
        """From which minute on the wall clock is ahead, and by how much. Empty on most days."""
        first, last = -2 * DAY, 4 * DAY
        if self._shift(first) == self._shift(last) == 0:
            return []
        minutes = range(first, last, 15)
        change = next(m for m in minutes if self._shift(m) != self._shift(first))
        return [(first, self._shift(first)), (change, self._shift(change))]

    def minute_of(self, moment: datetime) -> float:
        return (instant_of(moment, self.zone) - self._origin) / MINUTE

    def readings(self, text: str, days_later: int = 0) -> list[float]:
        """The minutes that it may mean. An HH:MM is read between this handover and the next."""
        first = self.handover
        if _BARE.fullmatch(text):
            hours, minutes, seconds, *_ = (*map(int, text.split(":")), 0)
            dial = first + (hours * 60 + minutes + seconds / 60 - first) % DAY
            moment = self.on_the_wall(dial + days_later * DAY)
        elif not first - DAY <= self.minute_of(moment := read_moment(text)) < first + 2 * DAY:
            raise InputError(f"{text} is not on or near {self.day}. Post it to its own day.")
        return [self.minute_of(instant) for instant in instants_of(moment, self.zone)]

    def read(self, text: str) -> float:
        return self.readings(text)[0]

    def read_ahead(self, text: str, now: float) -> float:
        """Of the minutes that it may mean, prefer one that is not before `now`."""
        soon = [minute for minute in self.readings(text, 1) if minute <= now + NEAR]
        return next((m for m in (*self.readings(text), *soon) if m >= now), self.read(text))

    def read_past(self, text: str, wall: float | None) -> list[float]:
        """When something may have happened, the likeliest first. `wall` is the time, if today."""
        found = self.readings(text)
        if wall is None:
            return found
        found = [minute for minute in found if minute <= wall + CLOCK_SKEW]
        found = found or [m for m in self.readings(text, -1) if wall - NEAR <= m <= wall]
        if not found:
            raise InputError(f"{text} is in the future: it is {self.text(wall)} now.")
        return found[::-1] if found[-1] > wall - 60 else found
