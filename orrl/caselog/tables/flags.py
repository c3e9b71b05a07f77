"""How to read a file, from flags as people type them."""

import re

from orrl.errors import InputError
from orrl.scenario.fields import validated
from orrl.scenario.provenance import LogReading


def _pairs(flag: str, form: str, given: list[str] | None) -> list[str]:
    for pair in given or ():
        if "=" not in pair:
            raise InputError(f"{flag} {pair}: write it as {flag} {form}.")
    return given or []


def log_reading(
    column: list[str] | None,
    urgency: list[str] | None,
    dates: str | None,
    unit: str | None,
    stored: LogReading | None = None,
    closes: str | None = None,
    opens: str | None = None,
) -> LogReading:
    """Flags go ahead of what a scenario has stored."""
    for flag, clock in (("--opens", opens), ("--closes", closes)):
        if clock and not re.fullmatch(r"([01]?\d|2[0-3]):[0-5]\d|24:00", clock):
            raise InputError(f"{flag} {clock}: write it like 15:30.")
    base = stored or LogReading()
    columns = (pair.split("=", 1) for pair in _pairs("--column", "ROLE=NAME", column))
    labels = (pair.rsplit("=", 1) for pair in _pairs("--urgency", "LABEL=LEVEL", urgency))
    flags = {
        "columns": base.columns | {role.strip().lower(): name.strip() for role, name in columns},
        "urgency": base.urgency | {label.strip(): level.strip().lower() for label, level in labels},
        "dates": dates or base.dates,
        "unit": unit or base.unit,
        "opens": opens,
        "closes": closes,
    }
    return validated(LogReading, base.model_dump() | flags, "flags")
