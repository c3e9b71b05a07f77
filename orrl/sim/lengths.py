"""Drawing a type's lengths, with their own spread or with another."""

from functools import cached_property

import numpy as np

from orrl.scenario.duration import Duration

_POWERS = np.linspace(0, 6, 241)


class LengthLaw:
    def __init__(self, duration: Duration, slot_minutes: float) -> None:
        self._cdf = duration.tick_cdf(slot_minutes)

    def ticks(self, luck: np.ndarray) -> np.ndarray:
        return np.searchsorted(self._cdf, luck, side="right") + 1

    @cached_property
    def _powers(self) -> tuple[float, np.ndarray, np.ndarray]:
        """The mean; and the log of the mean, and the spread, of each power of length / mean."""
        chances, ticks = np.diff(self._cdf, prepend=0), np.arange(1, len(self._cdf) + 1)
        mean = float(chances @ ticks)
        raised = (ticks / mean) ** _POWERS[:, None]
        means = raised @ chances
        return mean, np.log(means), np.sqrt((raised / means[:, None] - 1) ** 2 @ chances)

    def spread(self, ticks: np.ndarray, factors: np.ndarray) -> np.ndarray:
        """The same mean, with the standard deviation times `factors`.

        A power does that and leaves every length positive, which stretching would not.
        """
        mean, log_means, spreads = self._powers
        power = np.interp(factors * np.interp(1, _POWERS, spreads), spreads, _POWERS)
        changed = mean * (ticks / mean) ** power / np.exp(np.interp(power, _POWERS, log_means))
        return changed if spreads[-1] > 1e-9 else ticks
