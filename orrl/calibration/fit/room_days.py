"""How each room's day went, from cases with clock times. Real and simulated days are read alike."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from orrl.measures.day import LONGEST_TURNOVER
from orrl.scenario import Scenario
from orrl.scenario.fields import clock_minutes
from orrl.sim import ELECTIVE

EARLY_START = 60  # minutes before its room opens in which a case still counts as the day's first


class Hours(NamedTuple):
    """Minutes from midnight."""

    opens: int
    closes: int


def hours_of(scenario: Scenario) -> dict[str, Hours]:
    dawn, slot = clock_minutes(scenario.day.start), scenario.day.slot_minutes
    return {
        name: Hours(round(dawn + opens * slot), round(dawn + closes * slot))
        for name, (opens, closes) in zip(scenario.room_names, scenario.room_hours, strict=True)
    }


def in_sequence(cases: pd.DataFrame, hours: Mapping[str, Hours]) -> pd.DataFrame:
    """The timed cases of these rooms, in order. Each is `due` when its room's earlier cases have
    all ended, and its `gap` runs from then. The first is due at opening, or at the first booking.
    """
    cases = cases[cases["room"].isin(list(hours))].dropna(subset=["day", "start"])
    cases = cases.sort_values(["day", "room", "start"], kind="stable")
    lists = cases.groupby(["day", "room"], sort=False).ngroup()
    opens, closes = (
        cases["room"].map({n: h[side] for n, h in hours.items()}).astype(float) for side in (0, 1)
    )
    ends = cases["start"] + cases["duration"]
    vacated = ends.groupby(lists).cummax()
    before = vacated.groupby(lists).shift()
    is_by_day = cases["start"] >= opens - EARLY_START
    is_first = is_by_day & (is_by_day.groupby(lists).cumsum() == 1)
    # A list that began before its first booking was due when it began.
    booked = cases["booked_start"].groupby(lists).transform("min").clip(upper=cases["start"])
    due = before.mask(is_first, np.fmax(before, np.fmax(opens, booked)))
    return cases.assign(
        opens=opens,
        closes=closes,
        end=ends,
        vacated=vacated,
        is_first=is_first,
        due=due,
        gap=cases["start"] - due,
        # Stays that overlap count once.
        in_hours=(ends.clip(upper=closes) - np.fmax(before, cases["start"].clip(opens))).clip(0),
    )


def urgent_waits(cases: pd.DataFrame) -> pd.Series:
    """From the request to wheels-in. NaN for an elective, or if the request is logged later."""
    waits = cases["start"] - cases["requested"]
    return waits.where((cases["urgency"] != ELECTIVE) & (waits >= 0))


def room_days(sequence: pd.DataFrame) -> pd.DataFrame:
    """A row for each day and room that had a case. `first` is that of a list of electives."""
    is_listed = sequence["is_first"] & (sequence["urgency"] == ELECTIVE)
    starts, is_apart = sequence["start"], ~(sequence["gap"] <= LONGEST_TURNOVER)
    waited = (starts - np.fmax(sequence["due"], sequence["closes"])).clip(0)
    days = sequence.assign(first=starts.where(is_listed), standby=waited * is_apart)
    days = days.groupby(["day", "room"]).agg(
        standby=("standby", "sum"),  # the time after closing that it stood empty until a call-out
        cases=("start", "size"),
        busy=("duration", "sum"),
        in_hours=("in_hours", "sum"),
        first=("first", "min"),
        finish=("end", "max"),
        opens=("opens", "first"),
        closes=("closes", "first"),
    )
    return days.assign(
        overtime=(days["finish"] - days["closes"]).clip(0),
        session=(days["closes"] - days["opens"]).where(days["in_hours"] > 0, 0),
    )
