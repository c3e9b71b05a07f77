"""A schedule for a known day with a bound on the best one, and the time allowed to find it."""

import time
from typing import NamedTuple

import numpy as np

from orrl.sim import Simulator, Suite

EXACT = 1e-6


class Budget(NamedTuple):
    seconds: float
    deadline: float  # on the monotonic clock
    gap: float  # stop once a schedule is proven this close to the best
    threads: int

    @property
    def left(self) -> float:
        return self.deadline - time.monotonic()

    def is_spent(self, best: "Solution") -> bool:
        return best.within(self.gap) or self.left <= 0


class Solution(NamedTuple):
    outcomes: np.ndarray  # OUTCOME [cases]
    reward: float
    bound: float = np.inf
    relaxed: str = ""  # the rules that the bound ignores

    def within(self, gap: float) -> bool:
        return self.bound - self.reward <= max(gap, EXACT) * max(1.0, abs(self.reward))

    def status(self, gap: float) -> str:
        if self.within(0):
            return "optimal"
        return "within_gap" if self.within(gap) else "time_limit"

    def bounded(self, bound: float, relaxed: str) -> "Solution":
        """With the tighter of the two bounds."""
        return self._replace(bound=bound, relaxed=relaxed) if bound < self.bound else self

    def merged(self, other: "Solution") -> "Solution":
        """The better schedule, and the tighter bound."""
        better = other if other.reward > self.reward else self
        both = self._replace(outcomes=better.outcomes, reward=better.reward)
        return both.bounded(other.bound, other.relaxed)

    def starts(self, suite: Suite) -> np.ndarray:
        """Each case's start, or the end of the day if it has none."""
        return np.where(self.outcomes["start"] < 0, suite.slots, self.outcomes["start"])


def as_solution(played: Simulator, row: int = 0) -> Solution:
    outcomes = played.state.outcomes[row, : played.days.queue[row, -1]]
    return Solution(outcomes.copy(), float(played.rewards[row]))
