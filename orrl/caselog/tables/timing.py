"""When each logged case began and how long it took, whichever way the log says so."""

import re
from contextlib import suppress

import numpy as np
import pandas as pd

from orrl.caselog.tables.numbers import MINUTES_IN, parse_numbers, parse_spelt_lengths, unit_in_name
from orrl.caselog.tables.questions import Question, which_value
from orrl.caselog.tables.table import Table
from orrl.caselog.tables.times import AmbiguousDates, Moments, parse_times
from orrl.caselog.tables.vocabulary import TO_FOLLOW
from orrl.errors import InputError
from orrl.scenario.provenance import LogReading

DAY = 1440
PLAUSIBLE_MEDIAN = (15, 400)  # minutes: no suite's median case is shorter or longer
LONGEST_OVERNIGHT = 16 * 60  # beyond this, an end before the start is a slip, not the next day
_MOMENT_ROLES = ("start", "end", "date", "booked_start", "booked_end", "requested")
DATE_ORDERS = ("day-first", "month-first")
FAR_OFF = 8  # a list's median case is never this many times longer or shorter than usual
FEWEST_MINUTES = 5  # bare numbers with a lower median are not minutes


class OpenDates(Question):
    """Day first and month first both fit the whole file."""


class Timing:
    """`day` counts from 1970. The other times are minutes from that day's midnight.

    A list has no actual times. Its unit is told from `usual`, the minutes that such cases take.
    """

    def __init__(
        self, table: Table, columns: dict[str, str], reading: LogReading, usual: float | None = None
    ) -> None:
        self._table, self._columns, self._unit, self._usual = table, columns, reading.unit, usual
        self.date_order: str | None = None
        self.placeholders = pd.Series(False, table.cells.index)
        self.assumptions: list[str] = []
        self._blank = pd.Series(np.nan, table.cells.index)
        self._moments = moments = self._read_moments(reading.dates, reading.found_dates)
        self.day = moments["start"].days.fillna(moments["date"].days)
        if self.day.isna().all():
            self.day = moments["booked_start"].days
        self.start = moments["start"].minutes
        self.duration = self._lengths("duration", stated=True)
        if "duration" not in columns and "start" in columns:
            self.duration = self._end_less_start()
            self.placeholders = self._at_midnight("start") | self._at_midnight("end")
        elif "start" in columns:
            self.start = self.start.mask(self._at_midnight("start", whatever_the_length=True))
        else:
            self.day = self.day.fillna(moments["end"].days)
            self.start = moments["end"].minutes - self.duration
        self.booked_minutes = self._lengths("booked_minutes", stated=usual is not None)
        unbooked = self._at_midnight("booked_start", whatever_the_length=True)
        self.booked_start = self._relative("booked_start").mask(unbooked)
        if "booked_minutes" not in columns:
            self.booked_minutes = (self._relative("booked_end") - self.booked_start) % DAY
        self.requested = self._relative("requested")
        if any(read.in_utc for read in moments.values()):
            self.assumptions.append("Times are in UTC, and are taken as the suite's own clock.")

    def _cells(self, role: str) -> pd.Series:
        return self._table.cells[self._columns[role]]

    def _times(self, role: str) -> pd.Series:
        if role != "booked_start":
            return self._cells(role)
        return self._cells(role).str.replace(TO_FOLLOW, "", regex=True).replace("", None)

    def _at_midnight(self, role: str, whatever_the_length: bool = False) -> pd.Series:
        """The times that stand for none: a pile at midnight, which makes its cases' lengths odd."""
        minutes = self._moments[role].minutes
        piled = minutes.round().isin([0, DAY - 1, DAY])
        nearby = ((minutes < 60) | (minutes > DAY - 60)) & ~piled
        if not piled.any() or piled.sum() <= nearby.sum() / 4:
            return piled & False
        if whatever_the_length:
            return piled & (piled.sum() > 1 or role == "booked_start")
        ratio = self.duration[piled].median() / self.duration[~piled].median()
        return piled & (ratio <= 0 or ratio > 3)

    def _read_moments(self, dates: str | None, usual_order: str | None) -> dict[str, Moments]:
        """One column that settles day or month first settles it for all."""
        day_first = None if dates is None else dates == "day-first"
        moments = dict.fromkeys(_MOMENT_ROLES, Moments(self._blank, self._blank))
        waiting = [role for role in _MOMENT_ROLES if role in self._columns]
        for last_try in (False, True):
            if last_try and day_first is None and usual_order:
                day_first = usual_order == "day-first"
            for role in list(waiting):
                try:
                    with suppress(*() if last_try else (AmbiguousDates,)):
                        moments[role] = parse_times(self._times(role), day_first)
                        waiting.remove(role)
                except InputError as error:
                    name = self._columns[role]
                    ask = which_value("Which comes first in a date?", "--dates", DATE_ORDERS)
                    kind = OpenDates if isinstance(error, AmbiguousDates) else Question
                    raise kind(f"{self._table.path}, column '{name}': {error}.", [ask]) from None
                day_first = moments[role].day_first if day_first is None else day_first
        self.date_order = None if day_first is None else DATE_ORDERS[not day_first]
        return moments

    def _relative(self, role: str) -> pd.Series:
        read = self._moments[role]
        minutes = read.minutes + DAY * (read.days - self.day).fillna(0)
        if role == "requested":  # a bare clock time after the start was yesterday's
            minutes = minutes.mask(read.days.isna() & (minutes > self.start), minutes - DAY)
        return minutes

    def _end_less_start(self) -> pd.Series:
        start, end = self._moments["start"], self._moments["end"]
        is_timed = all(read.minutes.notna().mean() > 0.3 for read in (start, end))
        if is_timed and not (self._unit and self._starts_are_bare()):
            length = self._relative("end") - self.start
            if start.offsets is not None and end.offsets is not None:
                shift = (end.offsets - start.offsets).fillna(0)
                length -= shift.where(shift.abs() <= 60, 0)  # summer time began or ended
            overnight = end.days.isna() & (length + DAY).between(0, LONGEST_OVERNIGHT)
            if overnight.mean() > 0.02 and max(start.minutes.max(), end.minutes.max()) < 13 * 60:
                raise InputError(
                    f"{self._table.path}, row {overnight.idxmax()}: the times seem to be on a "
                    "12-hour clock without AM and PM. Export them with it, or as 24-hour times."
                )
            return length.mask(overnight, length + DAY)
        return self._from_offsets()

    def _starts_are_bare(self) -> bool:
        has_dates = self._moments["start"].days.notna().any()
        return not (has_dates or self._cells("start").str.contains(":").any())

    def _from_offsets(self) -> pd.Series:
        first, last = (parse_numbers(self._cells(role)) for role in ("start", "end"))
        if first.median() > 1e9 and not self._unit:
            raise InputError(
                f"{self._table.path}: '{self._columns['start']}' holds numbers of "
                f"{len(f'{first.median():.0f}')} digits, which are no known form of time. Export "
                "them like 2026-01-31 08:30."
            )
        if (last - first).isna().all():
            raise InputError(
                f"{self._table.path}: no row has a readable time in both '{self._columns['start']}'"
                f" and '{self._columns['end']}'. Write them like 2026-01-31 08:30, or name other "
                "columns with --column start=NAME --column end=NAME."
            )
        minutes = self._minutes_in_unit("end", last - first, stated=True)
        self.day, self.start = self._moments["date"].days, self._blank
        begins = first * minutes
        if begins.nunique() > 1 and begins.between(0, 1.5 * DAY).mean() > 0.95:
            origin = 0 if begins.median() >= 6 * 60 else 8 * 60
            self.start = begins + origin
            self.assumptions.append(f"Starts and ends are counted from {origin // 60:02}:00.")
        return (last - first) * minutes

    def _lengths(self, role: str, stated: bool) -> pd.Series:
        if role not in self._columns:
            return self._blank
        numbers, spelt = parse_numbers(self._cells(role)), parse_spelt_lengths(self._cells(role))
        if numbers.isna().all():
            return spelt
        if form := re.search(r"(?i)\bh+([.,]?)mm\b", self._columns[role]):
            hours, minutes = divmod((numbers * (100 if form[1] else 1)).round(), 100)
            return (60 * hours + minutes).fillna(spelt)
        return (numbers * self._minutes_in_unit(role, numbers, stated)).fillna(spelt)

    def _minutes_in_unit(self, role: str, lengths: pd.Series, stated: bool) -> float:
        """The flag's unit if it is for this column, else its name's, else the one that fits."""
        name, middle = self._columns[role], lengths[lengths > 0].median()
        unit = (self._unit if stated else None) or unit_in_name(name)
        if self._usual and not self._unit and not np.isnan(middle):
            return self._unit_like_the_usual(name, middle, self._usual, unit)
        if unit or np.isnan(middle):
            return MINUTES_IN[unit or "minutes"]
        low, high = PLAUSIBLE_MEDIAN
        fitting = [unit for unit, minutes in MINUTES_IN.items() if low <= middle * minutes <= high]
        if len(fitting) != 1 and self._unit:
            return MINUTES_IN[self._unit]
        if len(fitting) != 1:
            raise self._which_unit(name, middle)
        cure = " If that is wrong, add --unit." if stated else ""
        self.assumptions.append(
            f"'{name}' is in {fitting[0]}, the only unit that gives plausible lengths.{cure}"
        )
        return MINUTES_IN[fitting[0]]

    def _unit_like_the_usual(
        self, name: str, middle: float, usual: float, named: str | None
    ) -> float:
        if named in (None, "minutes") and min(FEWEST_MINUTES, usual / FAR_OFF) <= middle <= DAY:
            return 1
        for unit in [named] if named else ("hours", "seconds", "days"):
            if 1 / FAR_OFF < middle * MINUTES_IN[unit] / usual < FAR_OFF * (2 if named else 1):
                if not named:
                    self.assumptions.append(f"'{name}' is in {unit}. If that is wrong, add --unit.")
                return MINUTES_IN[unit]
        raise self._which_unit(name, middle)

    def _which_unit(self, name: str, middle: float) -> Question:
        return Question(
            f"{self._table.path}: cannot tell the unit of '{name}', whose median is "
            f"{middle:g}. Add --unit milliseconds, seconds, minutes, hours or days.",
            [which_value(f"What is the unit of '{name}'?", "--unit", MINUTES_IN, "UNIT")],
        )
