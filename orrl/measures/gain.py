"""What one choice gains over another on the same days, and how sure that is."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

ROUNDING = 1e-9  # the same rewards, added up in another order, differ by less


class Interval(NamedTuple):
    """A mean with its 95% confidence interval."""

    mean: float
    low: float
    high: float

    @property
    def is_clear(self) -> bool:
        """Whether it leaves out zero."""
        return self.low > 0 or self.high < 0

    def text(self, spec: str = "+,.1f") -> str:
        if np.isnan(self.low):
            return "–" if np.isnan(self.mean) else f"{self.mean:{spec}}"
        return f"{self.mean:{spec}} ({self.low:{spec}} to {self.high:{spec}})"


def standard_error(values: np.ndarray) -> np.ndarray:
    """Of the mean along the last axis. One value shows no spread, and is taken at its word."""
    count = values.shape[-1]
    return values.std(axis=-1, ddof=min(1, count - 1)) / np.sqrt(count)


def interval(values: ArrayLike) -> Interval:
    """Student's interval for the mean of the values that are not missing."""
    known = np.asarray(values, float)
    known = known[~np.isnan(known)]
    if len(known) < 2:
        return Interval(float(known[0]) if len(known) else np.nan, np.nan, np.nan)
    mean, half = float(known.mean()), float(stdtrit(len(known) - 1, 0.975) * standard_error(known))
    return Interval(mean, mean - half, mean + half)


class Gain:
    """`ours` less `theirs`, day by day."""

    def __init__(self, ours: ArrayLike, theirs: ArrayLike) -> None:
        self.differences = np.asarray(ours, float) - np.asarray(theirs, float)

    @property
    def mean(self) -> float:
        return float(self.differences.mean())

    @property
    def error(self) -> float:
        return float(standard_error(self.differences))

    def is_clear(self, errors: float) -> bool:
        """Whether it lies more than this many standard errors above 0."""
        return self.mean > errors * self.error + 1e-6

    def interval(self) -> Interval:
        """Over the days on which both have a value."""
        return interval(np.where(np.abs(self.differences) < ROUNDING, 0, self.differences))
