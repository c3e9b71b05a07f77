"""Times on a desk's day. They are minutes from its midnight, and run past 24:00."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

from orrl.errors import InputError
from orrl.scenario import Scenario
from orrl.scenario.fields import clock_minutes

DAY = 1440
HANDOVER = 120  # minutes before its start at which a day takes over from the night before


def read_moment(text: str) -> datetime:
    """An ISO date and time, on this machine's clock."""
    with suppress(ValueError, OverflowError):
        moment = datetime.fromisoformat(text)
        if ":" in text and moment.year >= 2000:
            return moment.astimezone().replace(tzinfo=None) if moment.tzinfo else moment
    raise InputError(f"'{text}' is not a time. Write 08:30, or 2026-01-31T08:30.")


def _handover(scenario: Scenario) -> float:
    return clock_minutes(scenario.day.start) - min(HANDOVER, DAY - scenario.day.length_minutes)


def day_at(scenario: Scenario, moment: datetime) -> date:
    return (moment - timedelta(minutes=_handover(scenario))).date()


@dataclass(frozen=True)
class Clock:
    scenario: Scenario
    day: date

    @property
    def dawn(self) -> int:
        return clock_minutes(self.scenario.day.start)

    @property
    def handover(self) -> float:
        return _handover(self.scenario)

    def signed_slot(self, minute: float) -> int:
        return math.floor((minute - self.dawn) / self.scenario.day.slot_minutes + 1e-6)

    def slot(self, minute: float) -> int:
        """The slot that holds it; 0 for any time before the day."""
        return max(0, self.signed_slot(minute))

    def minute(self, slot: float) -> float:
        return self.dawn + float(slot) * self.scenario.day.slot_minutes

    def moment(self, minute: float) -> datetime:
        return datetime.combine(self.day, time()) + timedelta(minutes=minute)

    def minute_of(self, moment: datetime) -> float:
        return (moment - self.moment(0)) / timedelta(minutes=1)

    def read(self, text: str) -> float:
        first = self.handover
        if re.fullmatch(r"([01]?\d|2[0-3]):[0-5]\d(:[0-5]\d)?", text):
            hours, minutes, seconds, *_ = (*map(int, text.split(":")), 0)
            return first + (hours * 60 + minutes + seconds / 60 - first) % DAY
        minute = self.minute_of(read_moment(text))
        if not first - DAY <= minute < first + 2 * DAY:
            raise InputError(f"{text} is not on or near {self.day}. Post it to its own day.")
        return minute
