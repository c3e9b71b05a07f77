"""A log's rooms: which there are, which are on call, and their hours."""

import math
import re
from collections.abc import Collection, Mapping
from itertools import count

import numpy as np
import pandas as pd

from orrl.calibration.fit.case_types import FEWEST_CASES
from orrl.calibration.fit.patterns import tally
from orrl.calibration.fit.periods import LISTED_SHARE
from orrl.calibration.fit.room_days import EARLY_START, Hours
from orrl.caselog.stored.lengths import words_of
from orrl.caselog.tables.labels import label_key
from orrl.caselog.tables.timing import DAY
from orrl.errors import InputError
from orrl.measures.day import LONGEST_TURNOVER
from orrl.scenario.consistency import MAX_ROOMS
from orrl.scenario.fields import clock_minutes, clock_text
from orrl.scenario.provenance import LogReading
from orrl.sim import ELECTIVE, URGENT

STEP = 15  # minutes; hours are rounded to it
ASSUMED_HOURS = (8 * 60, 16 * 60)
ASSUMED_ROOMS, ASSUMED_TURNOVER, ASSUMED_LOAD = 6, 15, 0.85
LONGEST_DAY = 11 * 60  # from the usual opening. A room that often starts later is on call
ON_CALL_SHARE = 0.2  # of its cases
FAR_OFF = 3 * 60  # between the hours that are given and those that the log shows
FEWEST_DAYS = 5  # for a room to show hours of its own


def natural_order(name: str) -> list[tuple[int, str]]:
    """Room 2 goes before room 10."""
    return [(len(part) * part.isdigit(), part) for part in re.split(r"(\d+)", name.casefold())]


def are_named(cases: pd.DataFrame) -> bool:
    return bool((cases["room"] != "").mean() > 0.5)


def with_safe_names(cases: pd.DataFrame, known: Collection[str] = ()) -> pd.DataFrame:
    """What stands in only a few rows may be a note, and name a patient. So such a room goes by a
    number, unless its name is like the others'. A `known` room takes the known spelling.
    """
    counts = (
        pd.concat([cases["room"], cases["booked_room"]]).value_counts().drop("", errors="ignore")
    )
    common = counts.index[counts >= min(FEWEST_CASES, counts.max() / 4)]
    usual = {word for name in (*common, *known) for word in words_of(name)}
    spelt = {label_key(name): name for name in known}
    names = {name: spelt.get(label_key(name), name) for name in counts.index}
    names |= {n: names[bare] for n in names if (bare := n.strip("*?!#_ ")) in common}
    odd = [
        n
        for n in counts.index
        if not usual.issuperset(words_of(n)) or (n not in common and re.search(r"\d{5}", n))
    ]
    others = (f"other room {number}" for number in count(1))
    for name in dict.fromkeys(n for n in (*cases["room"].unique(), *odd) if n in odd):
        # A note that is typed after a room's name leaves it that room.
        noted = [room for room in common if name.startswith(f"{room} ")]
        names[name] = names[max(noted, key=len)] if noted else next(others)
    return cases.assign(
        **{role: cases[role].map(names | {"": ""}) for role in ("room", "booked_room")}
    )


def on_call_rooms(cases: pd.DataFrame) -> tuple[str, ...]:
    """Those that often start a case at night, in a suite whose other rooms do not."""
    timed = cases[cases["room"] != ""].dropna(subset=["day", "start"])
    if timed.empty:
        return ()
    opens = (timed.groupby(["day", "room"])["start"].min() // STEP * STEP).mode().min()
    at_night = (~timed["start"].between(opens - EARLY_START, opens + LONGEST_DAY)).groupby(
        timed["room"]
    )
    found = (at_night.mean() >= ON_CALL_SHARE) & (at_night.sum() >= FEWEST_CASES)
    has_lists = timed["room"].map(~found).mean() >= LISTED_SHARE
    return tuple(sorted(found.index[found], key=natural_order)) if has_lists else ()


def with_call_outs(cases: pd.DataFrame, on_call: Collection[str]) -> pd.DataFrame:
    is_called = cases["room"].isin(list(on_call)) & cases["booked_start"].isna()
    return cases.assign(urgency=cases["urgency"].mask(is_called, URGENT))


def hours_by_room(cases: pd.DataFrame, working: pd.DataFrame, overall: Hours) -> dict[str, Hours]:
    """Of every room in `cases`. One that is rarely used, or has no lists, opens with the suite."""
    counts = cases["room"][cases["room"] != ""].value_counts()
    if len(counts) > MAX_ROOMS and counts.iloc[MAX_ROOMS] >= FEWEST_CASES:
        raise InputError(
            f"The log has {len(counts):,} rooms, over the limit of {MAX_ROOMS}. Export one site's."
        )
    hours = dict.fromkeys(sorted(counts.index[:MAX_ROOMS], key=natural_order), overall)
    for name, own in working[working["room"].isin(list(hours))].groupby("room"):
        is_usual = own["day"].nunique() >= min(FEWEST_DAYS, working["day"].nunique() / 2)
        if is_usual and (found := opening_hours(own)):
            has_lists = (own["urgency"] == ELECTIVE).mean() >= LISTED_SHARE
            opens = found.opens if has_lists else overall.opens
            hours[name] = Hours(opens, min(max(found.closes, opens + 60), opens + DAY))
    return hours


def as_told(hours: Mapping[str, Hours], reading: LogReading, step: int) -> dict[str, Hours]:
    """With the opening and closing that the flags give, in the rooms whose hours they fit."""
    told = dict(hours)
    if reading.opens:
        opens = clock_minutes(reading.opens)
        usual = np.median([h.opens for h in hours.values()])
        if opens >= max(clock_minutes(reading.closes or "24:00"), usual + FAR_OFF):
            raise InputError(
                f"--opens {reading.opens}: that is not before --closes, and the log's lists begin "
                f"at about {clock_text(round(usual))}. Are the two the wrong way round?"
            )
        told = {name: Hours(opens, max(h.closes, opens + 60)) for name, h in told.items()}
    if reading.closes:
        opens = min(h.opens for h in told.values())
        closes = opens + ((clock_minutes(reading.closes) - opens) % DAY or DAY)
        if closes - opens > 17 * 60 and closes > max(h.closes for h in hours.values()):
            raise InputError(
                f"--closes {reading.closes}: the rooms open at {clock_text(opens)}. Give a later "
                "time, on the 24-hour clock."
            )
        closes = opens + math.ceil((closes - opens) / step) * step
        told |= {n: h._replace(closes=closes) for n, h in told.items() if h.opens < closes}
    return told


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
        firsts = timed["start"][typical].groupby(timed["day"]).min()
        # A room that has afternoon lists on most days still opens for its mornings.
        first = firsts[firsts <= firsts.quantile(0.15, "higher") + LONGEST_TURNOVER].median()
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


def types_by_room(cases: pd.DataFrame, rooms: list[str], types: int) -> np.ndarray:
    """[rooms, types]: a room takes the types that it did twice. A type with no room goes in any."""
    seen = tally(cases["room"], cases["type"])
    counts = seen.reindex(index=rooms, columns=range(types), fill_value=0).to_numpy()
    allowed = counts >= np.clip(counts.sum(axis=0) * 0.01, 2, None)
    allowed[:, ~allowed.any(axis=0)] = True
    is_rare = ~allowed.any(axis=1)
    allowed[is_rare] = counts[is_rare] > 0
    return allowed
