"""Dates and clock times, as people write them. Whatever cannot be read becomes NaN."""

import re
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from orrl.caselog.tables.numbers import extract, floats, parse_numbers
from orrl.errors import InputError

EPOCH = date(1970, 1, 1)
_MONTHS = (
    "jan janv ene gen", "feb fev fév", "mar mär mrz mrt maa", "apr avr abr",
    "may mai mei maj mag", "jun juin giu", "jul juil lug", "aug aou aoû ago", "sep set",
    "oct okt ott out", "nov", "dec dez des déc dic",
)  # fmt: skip
_MONTH_NUMBERS = {name: number for number, names in enumerate(_MONTHS, 1) for name in names.split()}
_CLOCK = (
    r"(?P<hour>\d\d?)(?:[:.h](?P<minute>[0-5]\d)(?:[:.](?P<second>[0-5]\d)(?P<fraction>[.,]\d+)?)?)?"
    r"[ \x{a0}\x{202f}]?(?P<half>[ap])?(?:\.? ?m\.?)? ?"
    r"(?P<zone>z|utc|gmt|(?:utc|gmt)?[-+]\d\d?(?::?\d\d)?|[cew]es?t|bst|[ecmp][sd]t)?"
)
_DATE = (
    r"(?:\pL+\.?,? )??(?P<first>\d{1,4}|\pL+)(?:st|nd|rd|th)?[-/. ]+"
    r"(?P<middle>\d\d?|\pL+)(?:st|nd|rd|th)?[-/., ]+(?P<last>\d{4}|\d\d?)\.?"
    r"|(?P<packed>(?:19|20)\d{6})"
)
# Forms that run their parts together, each with how to write it out.
_ZONE = r"((?:\.\d+)? ?(?:[zZ]|[-+]\d\d(?::?\d\d)?)?)$"
_RUN_TOGETHER = (
    (r"^(\d\d?)([A-Za-z]{3})(\d{4}|\d\d)\b", r"\1-\2-\3"),  # SAS: 10MAR2025
    (r"^(\d{4}-\d\d-\d\d)[-_](\d)", r"\1 \2"),
    (rf"^((?:19|20)\d{{6}})[ T_]?(\d\d)(\d\d)(\d\d){_ZONE}", r"\1 \2:\3:\4\5"),  # HL7
    (rf"^((?:19|20)\d{{6}})[ T_]?(\d\d)(\d\d){_ZONE}", r"\1 \2:\3\4"),
    (r"^(.+[-/.].+[-/.]\d+|.*\d{4})[ T]+(\d\d)(\d\d)(\d\d)$", r"\1 \2:\3:\4"),
    (r"^(.+[-/.].+[-/.]\d+|.*\d{4})[ T]+(\d\d?)(\d\d)$", r"\1 \2:\3"),
    (r"(?i)(:\d\d) ?(?:h|hrs|uhr)$", r"\1"),
)
# A spreadsheet counts days from here. Between these it holds a date from 1968 to 2091.
_SERIAL_EPOCH, _SERIALS = -25_569, (25_000, 70_000)


class Moments(NamedTuple):
    days: pd.Series  # since 1970
    minutes: pd.Series  # since midnight
    day_first: bool | None = None  # if the column itself settles it
    in_utc: bool = False
    offsets: pd.Series | None = None  # minutes ahead of UTC, in the cells that give one


class AmbiguousDates(InputError):
    """Day first and month first both fit the whole column."""


def to_date(day: float) -> date:
    """Days are counted from EPOCH."""
    return EPOCH + timedelta(int(day))


def _minutes_of_day(parts: pd.DataFrame) -> pd.Series:
    hour, minute, second = (floats(parts[key]) for key in ("hour", "minute", "second"))
    twelve_hour = parts["half"].notna()
    readable = (twelve_hour & (hour <= 12)) | (~twelve_hour & minute.notna())
    hour = hour.mask(twelve_hour, hour % 12 + 12 * parts["half"].eq("p").fillna(False).astype(int))
    minutes = hour * 60 + minute.fillna(0) + second.fillna(0) / 60
    return minutes.where(readable & (minutes <= 1440))


def _days(*fields: pd.Series) -> pd.Series:
    year, month, day = (field.to_numpy(float) for field in fields)
    year = np.where(year < 100, year + np.where(year < 70, 2000, 1900), year)
    known = (year >= 1899) & (year <= 2200) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(known, (year - 1970) * 12 + month - 1, 0).astype(np.int64)
    begins, ends = ((months + n).astype("M8[M]").astype("M8[D]").astype(np.int64) for n in (0, 1))
    days = np.where(known & (day <= ends - begins), begins + day - 1, np.nan)
    return pd.Series(days, fields[0].index)


def _field(text: pd.Series) -> pd.Series:
    """A number, or a month's name as its number."""

    def number(word: str) -> float:
        if word.isascii() and word.isdigit():
            return float(word)
        return _MONTH_NUMBERS.get(word[:4]) or _MONTH_NUMBERS.get(word[:3], np.nan)

    codes, words = pd.factorize(text)
    return pd.Series(np.array([*map(number, words), np.nan])[codes], text.index)


def _dates(parts: pd.DataFrame, day_first: bool | None) -> tuple[pd.Series, bool | None]:
    first, middle, last = (_field(parts[key]) for key in ("first", "middle", "last"))
    named_first, named_middle = (
        parts[key].str.contains(r"^\D").fillna(False).astype(bool) for key in ("first", "middle")
    )
    packed = floats(parts["packed"])
    days = _days(first, middle, last).where(first > 31)
    days = days.fillna(_days(packed // 10_000, packed // 100 % 100, packed % 100))
    readings = {True: _days(last, middle, first), False: _days(last, first, middle)}
    days = days.fillna(readings[True].where(named_middle))
    days = days.fillna(readings[False].where(named_first))
    open_question = (first <= 31) & ~named_first & ~named_middle
    only = {
        key: int((open_question & readings[key].notna() & readings[not key].isna()).sum())
        for key in readings
    }
    if min(only.values()) * 20 > max(only.values()) and day_first is None:
        raise InputError(
            f"{only[True]:,} dates can only be day first and {only[False]:,} only month first, as "
            "when a spreadsheet has converted some. Export the log again, or add --dates "
            "day-first or --dates month-first"
        )
    settled = None if only[True] == only[False] else only[True] > only[False]
    order = settled if day_first is None else day_first
    if order is None and (open_question & (first != middle) & readings[True].notna()).any():
        raise AmbiguousDates(
            "these dates could be day first or month first. Add --dates day-first or --dates "
            "month-first"
        )
    return days.fillna(readings[bool(order)].where(open_question)), settled


def _written_out(cells: pd.Series) -> pd.Series:
    text = pa.array(cells, pa.large_string())
    for form, written in _RUN_TOGETHER:
        text = pc.replace_substring_regex(text, form, written)
    return pd.Series(pd.array(text, dtype="string[pyarrow]"), cells.index)


def parse_moments(cells: pd.Series, day_first: bool | None = None) -> Moments:
    """Each cell's date, clock time, or both. Times are taken as the wall clock showed them."""
    form = rf"(?:{_DATE})?(?:(?:^|t|:|,? +(?:- |at )?){_CLOCK})?"
    parts = extract(cells, form)
    if (unread := parts["first"].isna() & parts["hour"].isna() & cells.notna()).any():
        parts.loc[unread] = extract(_written_out(cells[unread]), form)
    has_date = parts["first"].notna() | parts["packed"].notna()
    minutes = _minutes_of_day(parts)
    days, settled = _dates(parts, day_first) if has_date.any() else (minutes * np.nan, None)
    broken = (has_date & days.isna()) | (parts["hour"].notna() & minutes.isna())
    # A spreadsheet shows a bare clock time on the day that it counts from.
    days = days.mask(days < _SERIAL_EPOCH + 5)
    in_utc = bool(parts["zone"].isin(["z", "utc", "gmt", "+00", "+00:00", "+0000"]).any())
    return Moments(days.mask(broken), minutes.mask(broken), settled, in_utc, _offsets(parts))


def _offsets(parts: pd.DataFrame) -> pd.Series | None:
    def minutes(zone: str) -> float:
        if found := re.search(r"([-+])(\d\d?):?(\d\d)?$", zone):
            return float(f"{found[1]}{int(found[2]) * 60 + int(found[3] or 0)}")
        return 0 if zone in ("z", "utc", "gmt") else np.nan

    given = {zone: minutes(zone) for zone in parts["zone"].dropna().unique()}
    return parts["zone"].astype(object).map(given).astype(float) if given else None


def parse_numeric_moments(cells: pd.Series) -> Moments | None:
    """A column of a spreadsheet's day numbers, fractions of a day or Unix times, if it is one."""
    numbers = parse_numbers(cells)
    known = numbers.dropna()
    if len(known) <= cells.count() / 2:
        return None
    minutes = (numbers % 1 * 86_400).round() / 60
    if known.between(*_SERIALS).mean() > 0.95:
        days = np.floor(numbers.where(numbers.between(*_SERIALS))) + _SERIAL_EPOCH
        return Moments(days, minutes if (known % 1).any() else minutes * np.nan)
    for a_second in (1, 1000):
        if known.between(5e8 * a_second, 4e9 * a_second).mean() > 0.95:
            days, seconds = divmod(numbers / a_second, 86_400)
            return Moments(days, seconds / 60, in_utc=True)
    if known.between(0, 1, "left").all() and known.any():
        return Moments(numbers * np.nan, minutes)
    return None


def parse_clock_times(cells: pd.Series) -> pd.Series:
    """Minutes since midnight, where any date beside them does not matter. 830 is 08:30."""
    if numeric := parse_numeric_moments(cells):
        return numeric.minutes
    packed = _written_out(cells).str.replace(r"^(\d\d?)(\d\d)$", r"\1:\2", regex=True)
    return _minutes_of_day(extract(packed, rf"(?:.*\d[t ] *|.*-\d{{4}}:)?{_CLOCK}"))


def parse_times(cells: pd.Series, day_first: bool | None = None) -> Moments:
    """A column of dates or clock times in whichever form reads the most of its cells."""
    codes, distinct = pd.factorize(cells)
    text = _with_lost_zeros(pd.Series([*distinct, None], dtype="string[pyarrow]"))
    read = parse_moments(text, day_first)
    filled = (read.days.notna() | read.minutes.notna()).sum()
    if filled < len(distinct) and (numeric := parse_numeric_moments(text)):
        read = numeric
    elif not filled and _is_packed_clock(cells.dropna()):
        read = Moments(read.days, parse_clock_times(text.str.zfill(4)))
    by_row = {
        name: pd.Series(part.to_numpy(float)[codes], cells.index)
        for name in ("days", "minutes", "offsets")
        if (part := getattr(read, name)) is not None
    }
    return read._replace(**by_row)


def _with_lost_zeros(text: pd.Series) -> pd.Series:
    """Clock times that a spreadsheet took for numbers: 9.3 for 09.30, and 80700 for 08:07:00."""
    cells = text.dropna()
    is_dotted = cells.str.fullmatch(r"(?:[1-9]|1\d|2[0-3])(?:[.,][0-5]\d?)?").all()
    if is_dotted and (cells.str.contains(r"[.,]\d\d$") & ~cells.str.endswith("25")).sum() >= 5:
        parts = text.str.extract(r"(\d+)[.,]?(\d*)")
        return parts[0] + ":" + parts[1].str.ljust(2, "0")
    has_seconds = cells.str.fullmatch(r"(?:[01]?\d|2[0-3])[0-5]\d[0-5]\d").all()
    if has_seconds and len(cells) >= 10 and (cells.str.len() == 6).any():
        return text.str.replace(r"^(\d\d?)(\d\d)(\d\d)$", r"\1:\2:\3", regex=True)
    return text


def _is_packed_clock(cells: pd.Series) -> bool:
    """As in 830 or 1415. Counts of minutes would soon end in 60 to 99."""
    valid = cells.str.fullmatch(r"(?:[01]?\d|2[0-3])?[0-5]?\d") & ~cells.str.contains(r"[6-9]\d$")
    return bool(len(cells) and valid.mean() > 0.98 and (cells.str.len() > 2).mean() > 0.8)
