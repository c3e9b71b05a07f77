"""How long cases were expected to take, and the law that their real lengths follow."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from orrl.caselog.stored.lengths import LengthModel
from orrl.scenario.duration import MAX_DURATION_MINUTES, Duration

PRIOR_CASES = 2  # pulls a rare procedure's mean towards its group's
FEWEST_TO_FIT, ASSUMED_SPREAD = 5, 0.4
GOOD_FIT = 0.08  # Kolmogorov distance
EMPIRICAL_VALUES = 25


class Fit(NamedTuple):
    duration: Duration
    distance: float  # the largest gap between the law's and the log's distribution functions
    booked_minutes: float | None
    booked_spread: float


def with_expected(
    cases: pd.DataFrame, fitted: pd.Series, model: LengthModel | None
) -> pd.DataFrame:
    """`forecast` is the model's mean length, and `expected` the best that is known."""
    forecast = model.predict(cases)["mean"].round(1) if model else np.nan
    return cases.assign(
        forecast=forecast, expected=forecast if model else _without_model(cases, fitted)
    )


def _without_model(cases: pd.DataFrame, fitted: pd.Series) -> pd.Series:
    """What was known beforehand: the booked length, or the mean of the procedure's other cases."""
    if cases["booked_minutes"].notna().mean() > 0.5 or not cases["procedure"].any():
        return cases["booked_minutes"]
    seen = cases["duration"].where(fitted)
    keys = [cases["group"], cases["procedure"]]
    total = seen.groupby(keys).transform("sum") - seen.fillna(0)
    count = seen.groupby(keys).transform("count") - fitted
    usual = seen.groupby(cases["group"]).transform("mean")
    return (total + PRIOR_CASES * usual) / (count + PRIOR_CASES)


def _distance(law: Duration, minutes: np.ndarray) -> float:
    values, counts = np.unique(minutes, return_counts=True)
    after = counts.cumsum() / len(minutes)
    before = after - counts / len(minutes)
    gaps = law.cdf(values) - after, law.cdf(values - 1e-6) - before
    return float(np.abs(gaps).max())


def _best_law(minutes: np.ndarray) -> Duration:
    mean = max(0.1, round(float(minutes.mean()), 1))
    if len(minutes) < FEWEST_TO_FIT:
        return Duration(mean_minutes=mean, sd_minutes=round(ASSUMED_SPREAD * mean, 2))
    sd = round(float(minutes.std(ddof=1)), 1)
    if sd == 0:
        return Duration(law="fixed", mean_minutes=mean)
    laws = [Duration(law=law, mean_minutes=mean, sd_minutes=sd) for law in ("gamma", "lognormal")]
    best = min(laws, key=lambda law: _distance(law, minutes))
    by_chance = 1.36 / np.sqrt(len(minutes))
    if _distance(best, minutes) <= max(GOOD_FIT, by_chance) or len(minutes) < EMPIRICAL_VALUES:
        return best
    means = slice_means(minutes, EMPIRICAL_VALUES).clip(0.1, MAX_DURATION_MINUTES)
    return Duration(law="empirical", minutes=tuple(means.round(1).tolist()))


def slice_means(values: np.ndarray, count: int) -> np.ndarray:
    """Equally likely values that keep the mean, and are no one patient's."""
    edges = np.linspace(0, len(values), count + 1)
    totals = np.interp(edges, np.arange(len(values) + 1), np.r_[0, np.sort(values).cumsum()])
    return np.diff(totals) / np.diff(edges)


def fit_duration(cases: pd.DataFrame, is_elective: bool) -> Fit:
    """If expected lengths explain some of the spread, the law describes only the rest."""
    minutes, usual = cases["duration"].to_numpy(), cases["expected"].mean()
    scale = (cases["expected"] / usual).fillna(1).to_numpy()
    remains = minutes / scale
    remains *= minutes.mean() / remains.mean()
    spread = 0.0
    if is_elective and len(minutes) >= FEWEST_TO_FIT and remains.std() < 0.98 * minutes.std():
        minutes, spread = remains, min(3.0, round(float(scale.std()), 2))
    law = _best_law(minutes)
    booked = cases["booked_minutes"].mean() if is_elective else np.nan
    if np.isnan(booked) and spread and cases["forecast"].isna().all():
        booked = usual
    return Fit(law, _distance(law, minutes), None if np.isnan(booked) else round(booked, 1), spread)


def sameness_warning(cases: pd.DataFrame) -> str | None:
    """Real cases of one procedure differ by 20% or more."""
    role = "procedure" if cases["procedure"].any() else "group"
    about = cases.groupby(role)["duration"].agg(["size", "mean", "std", "nunique"])
    about = about[about["size"] >= 10]
    spread, distinct = (about["std"] / about["mean"]).median(), about["nunique"].median()
    if not (spread < 0.1 or distinct <= 3):
        return None
    return (
        f"Durations vary too little to be real: a typical {role} has {distinct:.0f} distinct "
        f"lengths, with a spread of {spread:.0%}. The log may be synthetic, or hold booked times. "
        "The model will be more predictable than a real suite."
    )
