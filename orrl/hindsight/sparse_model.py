"""A linear model of one known day as sparse arrays, which both HiGHS and CP-SAT read."""

import numpy as np
from scipy import sparse

from orrl.sim import Days, Suite

START_ARC = np.dtype([("column", "i8"), ("case", "i4"), ("slot", "i4"), ("setup", "i4")])


def start_worth(
    suite: Suite, case: np.void, slots: np.ndarray, setup: int, closes: int
) -> np.ndarray:
    """What starting `case` in each of `slots` earns, compared with leaving it."""
    kind, wait = suite.types[case["type"]], slots - case["reference"]
    waiting = kind["wait_cost"] * wait**2 * np.where(wait > 0, 1, suite.earliness)
    overtime = np.maximum(0, slots + setup + case["duration"] - closes)
    return kind["utility"] + kind["unserved_cost"] - waiting - suite.overtime_cost * overtime


def reward_of_starting_nothing(suite: Suite, cases: np.ndarray) -> float:
    return -float(suite.types["unserved_cost"][cases["type"][~cases["cancelled"]]].sum())


def real_cases(days: Days) -> np.ndarray:
    return days.cases[0, : days.queue[0, -1]]


class SparseModel:
    """Maximise `offset + worth @ x` with `lowest <= matrix @ x <= highest` and `0 <= x <= most`."""

    arcs: np.ndarray  # START_ARC

    def __init__(self, suite: Suite, cases: np.ndarray) -> None:
        self.suite, self.cases = suite, cases
        self.offset = reward_of_starting_nothing(suite, cases)
        self.worth, self.most, self.lowest, self.highest = np.zeros((4, 0))
        self._entries: list[tuple[np.ndarray, ...]] = []

    def _columns(self, worth: np.ndarray, most: int) -> np.ndarray:
        self.worth = np.append(self.worth, worth)
        self.most = np.append(self.most, np.full(len(worth), most))
        return np.arange(len(self.most) - len(worth), len(self.most))

    def _rows(self, count: int, lowest: float = 0) -> np.ndarray:
        self.lowest = np.append(self.lowest, np.full(count, lowest))
        self.highest = np.append(self.highest, np.zeros(count))
        return np.arange(len(self.lowest) - count, len(self.lowest))

    def _enter(self, rows: np.ndarray, columns: np.ndarray, value: int) -> None:
        self._entries.append(
            tuple(part.ravel() for part in np.broadcast_arrays(rows, columns, value))
        )

    def _assemble(self) -> None:
        rows, columns, values = map(np.concatenate, zip(*self._entries, strict=True))
        shape = len(self.lowest), len(self.most)
        self.matrix = sparse.csr_array((values.astype(float), (rows, columns)), shape)
        self.matrix.eliminate_zeros()
