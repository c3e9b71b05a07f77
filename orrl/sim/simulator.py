"""The Python handle on a batch of days in play."""

from copy import copy

import numpy as np

from orrl.sim import kernel
from orrl.sim.days import Days
from orrl.sim.state import State, blank_state
from orrl.sim.suite import Suite


class Simulator:
    """Each day that is not over waits at one room's turn. Arrays have a row for each such day."""

    def __init__(self, suite: Suite, days: Days, state: State | None = None) -> None:
        self.suite = suite
        self.days = days
        self.state = blank_state(suite, days) if state is None else state
        kernel.find_turns(suite, days, self.state, state is None)
        self.refresh()

    def refresh(self) -> None:
        """Note which days are still in play, after compiled code has moved them on."""
        self.live = np.flatnonzero(self.state.progress["room"] >= 0)

    @property
    def arrays(self) -> tuple[Suite, Days, State, np.ndarray]:
        """The first arguments of a compiled function that acts on every live day."""
        return self.suite, self.days, self.state, self.live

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

    def put_on_offer(self, cases: np.ndarray) -> np.ndarray:
        """The actions that will start these cases, or wait for -1. The caller vouches for them."""
        starts = cases >= 0
        actions = np.where(starts, 1 + self.days.cases["type"][self.live, cases], 0)
        self.state.offer[self.live, actions] = cases * starts
        return actions

    def step(self, actions: np.ndarray) -> None:
        actions = np.ascontiguousarray(actions, np.int64)
        if actions.shape != self.live.shape:
            raise ValueError(f"{len(self.live)} days need one action each, not {actions.shape}")
        illegal = kernel.step(*self.arrays, actions)
        if illegal >= 0:
            raise ValueError(f"action {actions[illegal]} is masked on day {self.live[illegal]}")
        self.refresh()

    def under(self, suite: Suite) -> "Simulator":
        """The same days and state, not copies, under other prices."""
        other = copy(self)
        other.suite = suite
        return other

    def select(self, rows: np.ndarray | list[int]) -> "Simulator":
        """A copy of these days as they stand."""
        return Simulator(self.suite, self.days.select(rows), self.state.select(rows))

    def one_day(self, row: int) -> "Simulator":
        return self.select([row])

    def take(self, rows: np.ndarray, other: "Simulator", its_rows: np.ndarray) -> None:
        """Replace these days by copies of another batch's, which must be as wide."""
        for ours, theirs in zip(self.days + self.state, other.days + other.state, strict=True):
            # As bytes: NumPy copies records field by field, which is many times slower.
            _as_bytes(ours)[rows] = _as_bytes(theirs)[its_rows]
        self.refresh()


def _as_bytes(array: np.ndarray) -> np.ndarray:
    return array.view(np.uint8).reshape(len(array), array.nbytes // len(array))


def masked_text(action: float, mask: np.ndarray) -> str:
    """Says what is wrong with an action that `mask` does not allow."""
    fault = "is masked" if action in range(len(mask)) else "does not exist"
    shown = "NaN" if np.isnan(action) else f"{action:g}"
    legal = ", ".join(map(str, np.flatnonzero(mask)))
    return f"action {shown} {fault}. Those not masked: {legal}."
