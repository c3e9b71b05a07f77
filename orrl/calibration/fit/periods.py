"""Which of a log's days and hours the model covers."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from orrl.calibration.fit.room_days import EARLY_START
from orrl.caselog.logs.log import CaseLog
from orrl.caselog.tables.times import EPOCH, to_date
from orrl.errors import InputError
from orrl.sim import ELECTIVE

QUIET_SHARE = 0.3  # of a usual day's cases: a weekend or a holiday has fewer
LISTED_SHARE = 0.25  # of its cases that are electives, for a suite to be judged by its lists
HELD_OUT_SHARE = 0.2
FEWEST_DAYS_TO_SPLIT = 5
FEWEST_DAYS = 5  # to judge anything by
LATE_START = 240  # minutes after the day in which an elective still counts as on its list


def working_days(cases: pd.DataFrame) -> np.ndarray:
    """The days that had a list, in order."""
    counts = cases["day"].value_counts().sort_index()
    electives = (cases["urgency"] == ELECTIVE).groupby(cases["day"]).sum()
    usual = cases["day"].map(counts).median()
    listed = usual * (cases["urgency"] == ELECTIVE).mean()
    # However many emergencies a Sunday has, they make no list; unless the suite does little else.
    has_list = (electives >= QUIET_SHARE / 2 * listed) | (listed < LISTED_SHARE * usual)
    return counts.index[(counts >= QUIET_SHARE * usual) & has_list].to_numpy()


def first_held_out_day(cases: pd.DataFrame, share: float) -> date | None:
    days = working_days(cases)
    if not share or len(days) < FEWEST_DAYS_TO_SPLIT:
        return None
    return to_date(days[-min(len(days) - 1, max(1, round(share * len(days))))])


def is_before(cases: pd.DataFrame, day: date | None) -> pd.Series:
    return ~(cases["day"] >= ((day - EPOCH).days if day else np.inf))


def is_within(log: CaseLog, first: date | None, last: date | None) -> pd.Series:
    """Whether each case falls on those days. Raises InputError if none does."""
    found = is_before(log.cases, last and last + timedelta(1))
    found &= ~is_before(log.cases, first) if first else True
    if not found.any() or (last and not log.has_dates):
        days = log.cases["day"].dropna()
        span = (
            f"run from {to_date(days.min())} to {to_date(days.max())}"
            if len(days)
            else "are not known"
        )
        raise InputError(
            f"{log.path}: it has no case from {first or 'its first day'} to {last or 'its last'}. "
            f"Its dates {span}. Choose other days with --from and --to."
        )
    return found


def arrivals(cases: pd.DataFrame) -> pd.Series:
    """When each case was asked for; failing that, when it started."""
    return cases["requested"].where(cases["requested"] <= cases["start"], cases["start"])


def within_hours(cases: pd.DataFrame, begins: float, ends: float) -> pd.Series:
    """Cases of unknown time count as within."""
    due = (cases["start"] - LATE_START).where(cases["urgency"] == ELECTIVE, arrivals(cases))
    return ~((cases["start"] < begins - EARLY_START) | (due >= ends))
