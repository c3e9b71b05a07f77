"""A linear model for the oracle's bound on any day: each room is a path through time.

It names no rule of its own. It reads each case's start windows and holdings from the problem.
"""

import numpy as np

from orrl.hindsight.sparse_model import SparseModel
from orrl.solver.problem import Problem
from orrl.solver.reward import Reward, Starts


def arc_count(problem: Problem) -> int:
    return sum(len(window) for windows in problem.windows for window in windows.values())


class RoomPaths(SparseModel):
    """It leaves out recovery beds, and charges each case only its shortest setup."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(Reward(problem.suite, shortens_cases=True), problem.cases)
        self.problem = problem
        for room in range(problem.suite.rooms):
            self.a_room_runs_one_case_at_a_time(room)
        self.a_case_starts_at_most_once()
        for thing in sorted({thing for holds in problem.holds for thing in holds}):
            holds_it = np.array([thing in holds for holds in problem.holds])
            self.is_never_overbooked(self.arcs[holds_it[self.arcs["case"]]], problem.stock[thing])
        self._assemble()

    def a_room_runs_one_case_at_a_time(self, room: int) -> None:
        """A room is unused so far, or used. Only then does a case need a setup."""
        suite, is_open = self.suite, self.suite.room_calendar.open_slots[room]
        # Overtime in which cases may still start is left out, so that none is charged twice.
        closes = max(self.problem.closes[room], int(np.flatnonzero(is_open).max(initial=0)) + 1)
        unused, used = self._rows(closes), self._rows(closes)
        self.lowest[unused[0]] = self.highest[unused[0]] = 1
        for node in (unused, used):
            idle = self._columns(np.zeros(closes), 1)
            self._enter(node, idle, 1)
            self._enter(node[1:], idle[:-1], -1)
        for index, windows in enumerate(self.problem.windows):
            if room not in windows:
                continue
            case, slots = self.cases[index], windows[room]
            setups = suite.setup[:, case["type"]]
            for node, setup in ((unused, setups[-1]), (used, setups[:-1].min())):
                starts = Starts(case, room, slots, setup, closes)
                columns, ends = self._add_starts(index, starts), starts.ends
                self._enter(node[slots], columns, 1)
                self._enter(used[ends[ends < closes]], columns[ends < closes], -1)

    def a_case_starts_at_most_once(self) -> None:
        once = self._rows(len(self.cases), -np.inf)
        self.highest[once] = 1
        self._enter(once[self.arcs["case"]], self.arcs["column"], 1)

    def is_never_overbooked(self, arcs: np.ndarray, count: int) -> None:
        """The number in use rises with each start and falls with each end."""
        slots = self.suite.slots
        rows, in_use = self._rows(slots), self._columns(np.zeros(slots), count)
        ends = arcs["slot"] + arcs["setup"] + self.cases["duration"][arcs["case"]]
        self._enter(rows, in_use, 1)
        self._enter(rows[1:], in_use[:-1], -1)
        self._enter(rows[arcs["slot"]], arcs["column"], -1)
        self._enter(rows[ends[ends < slots]], arcs["column"][ends < slots], 1)
