"""A log's rooms: which there are, their hours, and the time between cases."""

import math
import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from orrl.calibration.fit.case_types import FEWEST_CASES
from orrl.calibration.fit.patterns import FEWEST_OF_A_WEEKDAY, tally, use_by_weekday
from orrl.calibration.fit.periods import LISTED_SHARE
from orrl.caselog.tables.timing import DAY
from orrl.sim import ELECTIVE

STEP = 15  # minutes; hours are rounded to it
ASSUMED_HOURS = (8 * 60, 16 * 60)
ASSUMED_ROOMS, ASSUMED_TURNOVER, ASSUMED_LOAD = 6, 15, 0.85
LONGEST_TURNOVER = 120  # a longer gap is an idle room
LONGEST_DELAY = 60  # a later first case is a list that begins later
FEWEST_GAPS = 20


class Hours(NamedTuple):
    """Minutes from midnight."""

    opens: int
    closes: int


def natural_order(name: str) -> list[tuple[int, str]]:
    """Room 2 goes before room 10."""
    return [(len(part) * part.isdigit(), part) for part in re.split(r"(\d+)", name.casefold())]


def usual_rooms(cases: pd.DataFrame) -> list[str]:
    """The most used rooms, as many as a busy day opens, and any that is regular on some weekday."""
    counts = cases["room"][cases["room"] != ""].value_counts()
    # What stands in only a few rows may be a note, and name a patient.
    placed = cases[cases["room"].isin(counts.index[counts >= min(FEWEST_CASES, counts.max() / 4)])]
    if placed["day"].isna().all():
        return sorted(counts.index[counts >= 0.2 * counts.max()], key=natural_order)
    days_used = placed.groupby("room")["day"].nunique().sort_values(ascending=False, kind="stable")
    open_a_day = placed.groupby("day")["room"].nunique()
    count = max(math.ceil(open_a_day.quantile(0.9)), (days_used >= len(open_a_day) / 2).sum())
    used, of = use_by_weekday(placed)
    regular = used.index[(used >= np.maximum(of / 2, FEWEST_OF_A_WEEKDAY)).any(axis=1)]
    return sorted({*days_used.index[:count], *regular}, key=natural_order)


def rooms_needed(cases: pd.DataFrame, hours: Hours) -> int:
    """Enough for the busiest moment of four days in five; without times, for the usual work."""
    timed = cases.dropna(subset=["day", "start"])
    if timed.empty:
        work = (cases["duration"] + ASSUMED_TURNOVER).groupby(cases["day"]).sum().quantile(0.8)
        return ASSUMED_ROOMS if np.isnan(work) else math.ceil(work / (hours.closes - hours.opens))
    begins = timed["day"] * DAY + timed["start"]
    ends = np.sort(begins + timed["duration"] + ASSUMED_TURNOVER)
    at_once = np.searchsorted(np.sort(begins), begins, "right") - ends.searchsorted(begins, "right")
    return math.ceil(pd.Series(at_once, timed.index).groupby(timed["day"]).max().quantile(0.8))


def opening_hours(cases: pd.DataFrame) -> Hours | None:
    """From the usual first start to the time by which work has ended on four days in five."""
    timed = cases.dropna(subset="start")
    electives = timed[timed["urgency"] == ELECTIVE]
    if len(electives) >= LISTED_SHARE * len(timed):
        timed = electives
    if timed.empty:
        return None
    ends = timed["start"] + timed["duration"]
    if timed["day"].isna().all():
        first, last = timed["start"].quantile(0.05), ends.quantile(0.97)
    else:
        # A night's stray case is not a list.
        early, late = timed["start"].quantile([0.02, 0.98])
        typical = timed["start"].between(early - 60, late + 60)
        first = timed["start"][typical].groupby(timed["day"]).min().median()
        last = ends[typical].groupby(timed["day"]).max().quantile(0.8)
        # Nothing starts after closing, so it must come after nearly every real start.
        last = max(last, timed["start"][typical].groupby(timed["day"]).max().quantile(0.95) + 1)
    opens = int(first // STEP * STEP) % DAY
    return Hours(opens, min(opens + DAY, max(opens + 60, math.ceil(last / STEP) * STEP)))


def last_start(cases: pd.DataFrame) -> int:
    """The time by which the day's last elective has started, on all but one day in fifty."""
    electives = cases[cases["urgency"] == ELECTIVE].dropna(subset=["day", "start"])
    lasts = electives.groupby("day")["start"].max()
    return math.ceil((lasts.quantile(0.98, "lower") + 1) / STEP) * STEP if len(lasts) else 0


def first_case_delay(cases: pd.DataFrame, opens: pd.Series) -> float:
    """The mean time from when a room's first case was due to its wheels-in."""
    electives = cases[(cases["urgency"] == ELECTIVE) & (cases["room"] != "")]
    firsts = electives.dropna(subset=["day", "start"]).sort_values("start", kind="stable")
    firsts = firsts.drop_duplicates(["day", "room"])
    late_by = firsts["start"] - np.fmax(opens[firsts.index], firsts["booked_start"])
    late_by = late_by[late_by.abs() <= LONGEST_DELAY]
    return max(0, late_by.mean()) if len(late_by) else 0


def turnovers(cases: pd.DataFrame, types: int) -> list[float] | None:
    """Each type's mean gap after the case before it in its room; for a rare type, that of all."""
    placed = cases[cases["room"] != ""].dropna(subset=["day", "start"])
    placed = placed.sort_values("start", kind="stable").assign(end=lambda c: c.start + c.duration)
    gaps = placed["start"] - placed.groupby(["day", "room"])["end"].shift()
    gaps = gaps[gaps.between(0, LONGEST_TURNOVER)]
    if gaps.empty:
        return None
    by_type = gaps.groupby(placed["type"]).agg(["mean", "size"])
    means = by_type["mean"][by_type["size"] >= FEWEST_GAPS]
    return means.reindex(range(types), fill_value=gaps.mean()).tolist()


def types_by_room(cases: pd.DataFrame, rooms: list[str], types: int) -> np.ndarray:
    """[rooms, types]: a room takes the types that it did twice. A type with no room goes in any."""
    seen = tally(cases["room"], cases["type"])
    counts = seen.reindex(index=rooms, columns=range(types), fill_value=0).to_numpy()
    allowed = counts >= np.clip(counts.sum(axis=0) * 0.01, 2, None)
    allowed[:, ~allowed.any(axis=0)] = True
    allowed[~allowed.any(axis=1)] = True
    return allowed
