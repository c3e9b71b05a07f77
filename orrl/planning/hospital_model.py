"""An upper bound's model for a day with hospital features: each room is a path through time."""

import numpy as np

from orrl.planning.sparse_model import START_ARC, SparseModel, real_cases, start_worth
from orrl.sim import Days, Suite
from orrl.sim.suite import NEVER


class HospitalModel(SparseModel):
    """Keeps rooms' hours and types, readiness, surgeons, resources and the cost of a move."""

    def __init__(self, suite: Suite, days: Days) -> None:
        cases = real_cases(days)
        super().__init__(suite, cases[~cases["cancelled"]])
        self._arcs = [np.zeros(0, START_ARC)]
        for room in range(suite.rooms):
            self.a_room_runs_one_case_at_a_time(room)
        self.arcs = arcs = np.concatenate(self._arcs)
        once = self._rows(len(self.cases), -np.inf)
        self.highest[once] = 1
        self._enter(once[arcs["case"]], arcs["column"], 1)
        held = self.cases[arcs["case"]]
        for surgeon in np.unique(held["surgeon"][held["surgeon"] >= 0]):
            self.is_never_overbooked(arcs[held["surgeon"] == surgeon], 1)
        for bit, count in enumerate(np.diff(suite.first_unit)[:-1]):
            self.is_never_overbooked(
                arcs[suite.types["needs"][held["type"]] >> bit & 1 == 1], count
            )
        self._assemble()

    @staticmethod
    def size(suite: Suite, days: Days) -> int:
        cases = real_cases(days)
        return int((suite.slots - cases["arrival"]) @ suite.allowed.sum(axis=0)[cases["type"]])

    @staticmethod
    def ignores(suite: Suite) -> str:
        rules = ["recovery beds"] * bool(suite.types["recovery"].any())
        rules += ["guardrails"] * bool((suite.types["force_after"] < NEVER).any())
        return ", ".join([*rules, "the order within a type and any setup beyond the shortest"])

    def a_room_runs_one_case_at_a_time(self, room: int) -> None:
        """A room is unused so far, or used. Only then does a case need a setup."""
        suite, closes = self.suite, self.suite.room_calendar.closes[room]
        unused, used = self._rows(closes), self._rows(closes)
        self.lowest[unused[0]] = self.highest[unused[0]] = 1
        for node in (unused, used):
            idle = self._columns(np.zeros(closes), 1)
            self._enter(node, idle, 1)
            self._enter(node[1:], idle[:-1], -1)
        for index in np.flatnonzero(suite.allowed[room, self.cases["type"]]):
            case = self.cases[index]
            can_start = suite.room_calendar.open_slots[room]
            if case["surgeon"] >= 0:
                can_start &= suite.surgeon_calendar.open_slots[case["surgeon"]]
            slots = case["arrival"] + np.flatnonzero(can_start[case["arrival"] :])
            moving = suite.moved_cost * (0 <= case["planned_room"] != room)
            for node, setup in ((unused, 0), (used, suite.setup[:-1, case["type"]].min())):
                columns = self._columns(start_worth(suite, case, slots, setup, closes) - moving, 1)
                ends = slots + setup + case["duration"]
                self._enter(node[slots], columns, 1)
                self._enter(used[ends[ends < closes]], columns[ends < closes], -1)
                self._arcs.append(
                    np.rec.fromarrays(np.broadcast_arrays(columns, index, slots, setup), START_ARC)
                )

    def is_never_overbooked(self, arcs: np.ndarray, count: int) -> None:
        """The number in use rises with each start and falls with each end."""
        slots = self.suite.slots
        rows, in_use = self._rows(slots), self._columns(np.zeros(slots), count)
        ends = arcs["slot"] + arcs["setup"] + self.cases["duration"][arcs["case"]]
        self._enter(rows, in_use, 1)
        self._enter(rows[1:], in_use[:-1], -1)
        self._enter(rows[arcs["slot"]], arcs["column"], -1)
        self._enter(rows[ends[ends < slots]], arcs["column"][ends < slots], 1)
