"""Afternoon times that a log gives as the small hours, found by checking them against others."""

from collections.abc import Iterator
from contextlib import suppress

import pandas as pd

from orrl.caselog.tables.table import Table
from orrl.caselog.tables.times import parse_times
from orrl.caselog.tables.timing import DAY, Timing
from orrl.errors import InputError

HALF_DAY, NEAR = DAY // 2, 180  # minutes
FEWEST, SMALLEST_SHARE = 3, 0.02  # fewer may be slips of the pen, or real nights


def _is_a_habit(found: pd.Series) -> bool:
    return bool(found.sum() >= max(FEWEST, SMALLEST_SHARE * len(found)))


def _other_clocks(table: Table, columns: dict[str, str]) -> Iterator[pd.Series]:
    own = {columns.get(role) for role in ("start", "end", "requested")}
    for name, cells in table.cells.iloc[:, :200].items():
        if name not in own and cells.iloc[:50].str.contains(r"\d:\d\d").any():
            with suppress(InputError):
                yield parse_times(cells, day_first=True).minutes


def _half_a_day_early(table: Table, columns: dict[str, str], start: pd.Series) -> pd.Series:
    def share(first_hour: int, last_hour: int) -> float:
        return float(start.between(60 * first_hour, 60 * last_hour, "left").mean())

    # Work that stops at one o'clock and goes on at one in the night needs no second witness.
    first_cases = (start[start.between(6.5 * 60, 10 * 60)] // 30 * 30).mode().min()
    early = (start < first_cases - 15) & (share(11, 13) > 0.1 and share(1, 6) > 5 * share(13, 18))
    for other in _other_clocks(table, columns) if _is_a_habit(start.between(60, 6 * 60)) else ():
        agrees = (other - start).abs() < NEAR
        is_off = ((other - start - HALF_DAY).abs() < NEAR) & (start < HALF_DAY)
        if agrees.any() and (agrees | is_off)[other.notna() & start.notna()].mean() > 0.9:
            early |= is_off
    return early & _is_a_habit(early)


def mend_half_days(table: Table, columns: dict[str, str], timing: Timing) -> list[str]:
    """Changes `timing`, and says what it changed."""
    if "start" not in columns:
        return []
    mended = _half_a_day_early(table, columns, timing.start)
    timing.start = timing.start + HALF_DAY * mended
    if "end" in columns and "duration" not in columns:
        has_halves = table.cells[columns["end"]].iloc[:50].str.contains(r"(?i)[ap]\.?m").any()
        is_off = (timing.duration // HALF_DAY).isin([-1, 1])
        is_off &= mended.any() or (has_halves and _is_a_habit(is_off))
        timing.duration = timing.duration.mask(is_off, timing.duration % HALF_DAY)
        mended |= is_off
    if not mended.any():
        return []
    return [
        f"{mended.sum():,} cases, as in row {mended.idxmax()}, have a time that is 12 hours before "
        "the times around it, as when an afternoon is marked AM. They are read as the afternoon."
    ]
