"""How a calibrated scenario relates to its case log, so that other files are read alike."""

from datetime import date
from typing import Literal

from pydantic import Field

from orrl.scenario.fields import Clock, Minutes, Section


class LogReading(Section):
    """The flags that `orrl calibrate` was given, what it found, and the files that it wrote."""

    columns: dict[str, str] = Field(default_factory=dict)  # role to name; "" for none
    urgency: dict[str, Literal["elective", "urgent", "emergency"]] = Field(default_factory=dict)
    dates: Literal["day-first", "month-first"] | None = None
    unit: Literal["milliseconds", "seconds", "minutes", "hours", "days"] | None = None
    opens: Clock | None = None
    closes: Clock | None = None
    on_call_rooms: tuple[str, ...] = ()  # whose cases count as urgent, if the log does not say
    unlike_the_log: str = ""  # where its made-up days differed from those that it was fitted on
    held_out_from: date | None = None
    # These hold for another file only where it has such a column, and leaves the dates open.
    found_columns: dict[str, str] = Field(default_factory=dict)
    found_dates: Literal["day-first", "month-first"] | None = None
    actual_columns: tuple[str, ...] = ()  # which a list may have, but no plan may use
    list_minutes: Minutes | None = None  # the work that a room is given, if the log names none
    forecast: str | None = None  # a file beside the scenario, as is the key to the surgeons
    key: str | None = None
    calibration: str | None = None  # the mark that both files bear


class InLog(Section):
    """Which logged cases, of its own urgency, a type stands for."""

    groups: tuple[str, ...] = ()  # none: those that no other type names
    expected_over_minutes: Minutes = 0
    mean_minutes: Minutes | None = None  # its duration's, when the forecast was fitted
