"""The Python handle on a batch of days in play."""

from collections.abc import Callable

import numpy as np

from orrl.sim import kernel
from orrl.sim.days import Days
from orrl.sim.hidden import hidden_size, reveal
from orrl.sim.observe import observation_size, observe
from orrl.sim.state import State, blank_state
from orrl.sim.suite import Suite


class Simulator:
    """Each day that is not over waits at one room's turn. Arrays have a row for each such day."""

    def __init__(self, suite: Suite, days: Days, state: State | None = None) -> None:
        self.suite = suite
        self.days = days
        self.state = blank_state(suite, days) if state is None else state
        self._scratch = np.empty(2 * suite.rooms + len(suite.surgeon_hours))
        kernel.find_turns(suite, days, self.state, state is None)
        self.refresh()

    def refresh(self) -> None:
        """Note which days are still in play, after compiled code has moved them on."""
        self.live = np.flatnonzero(self.state.progress["room"] >= 0)

    @property
    def done(self) -> bool:
        return len(self.live) == 0

    @property
    def rewards(self) -> np.ndarray:
        """Every day's reward so far, over or not."""
        return self.state.progress["reward"]

    def masks(self) -> np.ndarray:
        """Legal actions [live days, 1 + types]: 0 waits, `k` starts a case of the k-th type."""
        return self.state.offer[self.live] >= 0

    def observations(self) -> np.ndarray:
        return self._features(observe, observation_size(self.suite))

    def hidden(self) -> np.ndarray:
        """For the critic only."""
        return self._features(reveal, hidden_size(self.suite))

    def step(self, actions: np.ndarray) -> None:
        actions = np.ascontiguousarray(actions, np.int64)
        if actions.shape != self.live.shape:
            raise ValueError(f"{len(self.live)} days need one action each, not {actions.shape}")
        illegal = kernel.step(self.suite, self.days, self.state, self.live, actions)
        if illegal >= 0:
            raise ValueError(f"action {actions[illegal]} is masked on day {self.live[illegal]}")
        self.refresh()

    def one_day(self, row: int) -> "Simulator":
        """A copy of one day as it stands."""
        return Simulator(
            self.suite, self.days.select([row]), State(*(array[[row]] for array in self.state))
        )

    def _features(self, fill: Callable[..., None], size: int) -> np.ndarray:
        out = np.zeros((len(self.live), size), np.float32)
        fill(self.suite, self.days, self.state, self.live, self._scratch, out)
        return out
