"""Summing up runs over several scenarios, as Agarwal and others advise (rliable, NeurIPS 2021).

Scores are arrays [scenarios, runs].
"""

from collections.abc import Callable, Collection

import numpy as np
from scipy.stats import trim_mean

from orrl.measures.gain import Interval

RESAMPLES = 2000


def normalised(rewards: np.ndarray | float, of_rules: Collection[float]) -> np.ndarray:
    """0 is the worst rule's reward, and 1 the best's. Where they tie, a unit of reward counts 1."""
    best = max(of_rules)
    return 1 + (np.asarray(rewards) - best) / (round(best - min(of_rules), 6) or 1)


def interquartile_mean(scores: np.ndarray) -> float:
    """Of all the runs together, without the best quarter and the worst."""
    return float(trim_mean(scores, 0.25, axis=None))


def chance_of_improvement(ours: np.ndarray, theirs: np.ndarray) -> float:
    """That one of our runs beats one of theirs, on a scenario picked at random. A tie is half."""
    return float(np.sign(ours[:, :, None] - theirs[:, None, :]).mean() + 1) / 2


def bootstrapped(statistic: Callable[..., float], *scores: np.ndarray) -> Interval:
    """A stratified bootstrap: each scenario's runs are drawn again on their own."""
    value, luck = float(statistic(*scores)), np.random.default_rng(0)
    if scores[0].shape[1] < 2:
        return Interval(value, np.nan, np.nan)

    def redrawn(one: np.ndarray) -> np.ndarray:
        return np.take_along_axis(one, luck.integers(one.shape[1], size=one.shape), axis=1)

    values = [statistic(*map(redrawn, scores)) for _ in range(RESAMPLES)]
    return Interval(value, *np.percentile(values, [2.5, 97.5]).tolist())
