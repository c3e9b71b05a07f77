"""How a calibrated scenario relates to its case log, so that a backtest reads the log alike."""

from datetime import date
from typing import Literal

from pydantic import Field

from orrl.scenario.fields import Minutes, Section


class LogReading(Section):
    """The flags that `orrl calibrate` was given."""

    columns: dict[str, str] = Field(default_factory=dict)  # role to name; "" for none
    urgency: dict[str, Literal["elective", "urgent", "emergency"]] = Field(default_factory=dict)
    dates: Literal["day-first", "month-first"] | None = None
    unit: Literal["seconds", "minutes", "hours", "days"] | None = None
    held_out_from: date | None = None


class InLog(Section):
    """Which logged cases, of its own urgency, a type stands for."""

    groups: tuple[str, ...] = ()  # none: those that no other type names
    expected_over_minutes: Minutes = 0
