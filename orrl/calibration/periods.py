"""Which of a log's days and hours the model covers."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from orrl.caselog.times import EPOCH
from orrl.scenario import Scenario
from orrl.sim.suite import ELECTIVE

QUIET_SHARE = 0.3  # of a usual day's cases: a weekend or a holiday has fewer
LISTED_SHARE = 0.25  # of its cases that are electives, for a suite to be judged by its lists
FEWEST_DAYS_TO_SPLIT = 5
EARLY_START = 60  # minutes before the day in which a case still counts as its first
LATE_START = 240  # minutes after it in which an elective still counts as on its list


def to_date(day: float) -> date:
    return EPOCH + timedelta(int(day))


def working_days(cases: pd.DataFrame, scenario: Scenario | None = None) -> np.ndarray:
    """The days with a list, in order. A usual day is the scenario's, or else the middle case's.

    Only electives make a list, unless the suite has few.
    """
    is_listed = cases["urgency"] == ELECTIVE
    if scenario:
        listed, urgent = (
            sum(k.cases_a_day for k in scenario.types.values()),
            scenario.arrival_rates().sum(),
        )
        has_lists = listed >= LISTED_SHARE * (listed + urgent)
    else:
        has_lists = is_listed.mean() >= LISTED_SHARE
    days = cases["day"][is_listed | (not has_lists)]
    counts = days.value_counts().sort_index()
    usual = (listed if has_lists else listed + urgent) if scenario else days.map(counts).median()
    return counts.index[counts >= QUIET_SHARE * usual].to_numpy()


def first_held_out_day(cases: pd.DataFrame, share: float) -> date | None:
    days = working_days(cases)
    if not share or len(days) < FEWEST_DAYS_TO_SPLIT:
        return None
    return to_date(days[-min(len(days) - 1, max(1, round(share * len(days))))])


def is_before(cases: pd.DataFrame, day: date | None) -> pd.Series:
    return ~(cases["day"] >= ((day - EPOCH).days if day else np.inf))


def arrivals(cases: pd.DataFrame) -> pd.Series:
    """When each case was asked for; failing that, when it started."""
    return cases["requested"].where(cases["requested"] <= cases["start"], cases["start"])


def within_hours(cases: pd.DataFrame, begins: float, ends: float) -> pd.Series:
    """Cases of unknown time count as within."""
    due = (cases["start"] - LATE_START).where(cases["urgency"] == ELECTIVE, arrivals(cases))
    return ~((cases["start"] < begins - EARLY_START) | (due >= ends))
