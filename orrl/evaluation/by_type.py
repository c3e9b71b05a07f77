"""How each type's patients fare under each policy, beside one rule on the same days."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import pandas as pd

from orrl.measures.tally import Count
from orrl.scenario import Scenario

# Each is one count divided by another, over all the days.
SHARES = {
    "put_off_share": (Count.unserved, Count.came),
    "wait_minutes": (Count.lateness, Count.served),
}


class ByType:
    """It keeps only sums, so its memory does not grow with the days."""

    def __init__(self, scenario: Scenario, yardstick: str) -> None:
        self._scenario, self._yardstick = scenario, yardstick
        self._days = 0
        # Of the products of each pair of the policy's two counts and the yardstick's, and 1.
        self._sums: dict[tuple[str, str], np.ndarray] = defaultdict(lambda: np.zeros(1))

    def add(self, tallies: Mapping[str, np.ndarray]) -> None:
        """Each policy's `Played.tally` for the same days."""
        theirs = tallies[self._yardstick]
        self._days += len(theirs)
        for policy, ours in tallies.items():
            for name, counts in SHARES.items():
                parts = ours[:, :, counts], theirs[:, :, counts], np.ones((*ours.shape[:2], 1))
                days = np.concatenate(parts, axis=2).transpose(1, 2, 0)
                self._sums[policy, name] = self._sums[policy, name] + days @ days.transpose(0, 2, 1)

    def _compared(self, policy: str, name: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each type: the share, its excess over the yardstick's, and that one's error.

        Cases of one day are not independent, so the error is that of a ratio over days.
        """
        products = self._sums[policy, name]
        ours, our_cases, theirs, their_cases, _ = products[:, -1].T
        with np.errstate(divide="ignore", invalid="ignore"):
            ours, theirs = ours / our_cases, theirs / their_cases
            slopes = np.stack(
                [1 / our_cases, -ours / our_cases, -1 / their_cases, theirs / their_cases], axis=1
            )
            variance = np.einsum("ti,tij,tj->t", slopes, products[:, :4, :4], slopes).clip(0)
            error = np.sqrt(variance * self._days / np.float64(self._days - 1))
        return ours, ours - theirs, error

    def table(self) -> pd.DataFrame:
        """A row for each policy and type."""
        rows = {}
        for policy in dict.fromkeys(policy for policy, _ in self._sums):
            left, came = self._sums[policy, "put_off_share"][:, -1, :2].T / self._days
            columns = {"cases_a_day": came, "put_off_a_day": left}
            for name in SHARES:
                keys = name, f"{name}_excess", f"{name}_error"
                unit = self._scenario.day.slot_minutes if name == "wait_minutes" else 1
                columns |= dict(
                    zip(keys, np.array(self._compared(policy, name)) * unit, strict=True)
                )
            rows[policy] = pd.DataFrame(columns, index=list(self._scenario.types))
        return pd.concat(rows, names=["policy", "type"])
