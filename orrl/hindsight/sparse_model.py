"""A linear model of one known day as sparse arrays, which both HiGHS and CP-SAT read."""

from functools import cached_property

import numpy as np
from scipy import sparse

from orrl.sim import Days
from orrl.solver.reward import Reward, Starts

START_ARC = np.dtype([("column", "i8"), ("case", "i4"), ("slot", "i4"), ("setup", "i4")])


def real_cases(days: Days) -> np.ndarray:
    return days.cases[0, : days.queue[0, -1]]


class SparseModel:
    """Maximise `offset + worth @ x` with `lowest <= matrix @ x <= highest` and `0 <= x <= most`."""

    def __init__(self, reward: Reward, cases: np.ndarray) -> None:
        self.suite, self.reward, self.cases = reward.suite, reward, cases
        self.offset = reward.if_nothing_starts(cases)
        self.worth, self.most, self.lowest, self.highest = np.zeros((4, 0))
        self._arcs = [np.zeros(0, START_ARC)]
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

    def _add_starts(self, index: int, starts: Starts) -> np.ndarray:
        """A column for each start of that case, with its worth."""
        columns = self._columns(self.reward.of_starts(starts), 1)
        fields = np.broadcast_arrays(columns, index, starts.slots, starts.setup)
        self._arcs.append(np.rec.fromarrays(fields, START_ARC))
        return columns

    @cached_property
    def arcs(self) -> np.ndarray:
        """START_ARC. Read it only once all starts have been added."""
        return np.concatenate(self._arcs)

    def _assemble(self) -> None:
        rows, columns, values = map(np.concatenate, zip(*self._entries, strict=True))
        shape = len(self.lowest), len(self.most)
        self.matrix = sparse.csr_array((values.astype(float), (rows, columns)), shape)
        self.matrix.eliminate_zeros()
