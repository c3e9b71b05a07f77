"""One known day as a flow of rooms through (last type, slot) nodes.

Rooms are alike, so they need no names. A unit of flow idles from slot to slot, or passes through
a door (next type, setup, slot) and along a start arc (case, setup, slot) to where that case ends.
"""

from itertools import product

import numpy as np

from orrl.hindsight.sparse_model import SparseModel, real_cases
from orrl.sim import Days, Suite
from orrl.sim.state import OUTCOME
from orrl.solver.reward import Reward, Starts


def arc_count(suite: Suite, days: Days) -> int:
    """About how many columns the model would have."""
    cases = real_cases(days)
    setups = np.array([len(np.unique(column)) for column in suite.setup.T])
    starts = (suite.slots - cases["arrival"]) @ (1 + setups[cases["type"]])
    return int(starts + len(np.unique(cases["type"])) ** 2 * suite.slots)


class FlowModel(SparseModel):
    def __init__(self, suite: Suite, days: Days) -> None:
        super().__init__(Reward(suite), real_cases(days))
        self.kinds = np.unique(self.cases["type"]).tolist()
        self.rooms_are_conserved()
        self.doors_charge_the_setup()
        self.a_case_holds_its_room()
        self.a_case_starts_at_most_once()
        self.each_type_keeps_its_queue_order()
        self.forced_cases_go_first()
        self._assemble()

    def rooms_are_conserved(self) -> None:
        """What leaves a node is what reached it. All rooms begin with no last type, -1."""
        slots, rooms = self.suite.slots, self.suite.rooms
        self.node = {last: self._rows(slots) for last in [-1, *self.kinds]}
        self.lowest[0] = self.highest[0] = rooms
        self.idle = np.array([self._columns(np.zeros(slots), rooms) for _ in self.node])
        for node, idle in zip(self.node.values(), self.idle, strict=True):
            self._enter(node, idle, 1)
            self._enter(node[1:], idle[:-1], -1)

    def doors_charge_the_setup(self) -> None:
        self.door: dict[tuple[int, int], np.ndarray] = {}
        self.change: dict[tuple[int, int], np.ndarray] = {}
        for last, kind in product(self.node, self.kinds):
            door = kind, int(self.suite.setup[last, kind])
            if door not in self.door:
                self.door[door] = self._rows(self.suite.slots)
            most = min(self.suite.rooms, int((self.cases["type"] == kind).sum()))
            self.change[last, kind] = self._columns(np.zeros(self.suite.slots), most)
            self._enter(self.node[last], self.change[last, kind], 1)
            self._enter(self.door[door], self.change[last, kind], -1)

    def a_case_holds_its_room(self) -> None:
        for (kind, setup), door in self.door.items():
            for index in np.flatnonzero(self.cases["type"] == kind).tolist():
                case = self.cases[index]
                slots = np.arange(case["arrival"], self.suite.slots)
                starts = Starts(case, 0, slots, setup, self.suite.slots)
                columns, ends = self._add_starts(index, starts), starts.ends
                self._enter(door[slots], columns, 1)
                in_time = ends < self.suite.slots
                self._enter(self.node[kind][ends[in_time]], columns[in_time], -1)

    def a_case_starts_at_most_once(self) -> None:
        """`started[case, slot]` is 1 from the case's start on."""
        shape = len(self.cases), self.suite.slots
        self.started = self._columns(np.zeros(shape[0] * shape[1]), 1).reshape(shape)
        rows = self._rows(self.started.size).reshape(shape)
        self._enter(rows, self.started, 1)
        self._enter(rows[:, 1:], self.started[:, :-1], -1)
        self._enter(rows[self.arcs["case"], self.arcs["slot"]], self.arcs["column"], -1)

    def each_type_keeps_its_queue_order(self) -> None:
        for ahead in np.flatnonzero(np.diff(self.cases["type"]) == 0):
            rows = self._rows(self.suite.slots, -np.inf)
            self._enter(rows, self.started[ahead + 1], 1)
            self._enter(rows, self.started[ahead], -1)

    def forced_cases_go_first(self) -> None:
        """While a forced case waits, no room idles or starts a case that is less pressing."""
        kinds, arcs = self.suite.types[self.cases["type"]], self.arcs
        forced_from = self.cases["reference"] + kinds["force_after"]
        rank = self.cases["reference"] - kinds["urgency"].astype(np.int64) * 2**32
        for case in np.flatnonzero(forced_from < self.suite.slots):
            first = forced_from[case]
            rows = self._rows(self.suite.slots - first, -np.inf)
            yields = (forced_from[arcs["case"]] > arcs["slot"]) | (rank[arcs["case"]] > rank[case])
            barred = arcs[yields & (arcs["slot"] >= first)]
            self._enter(rows[barred["slot"] - first], barred["column"], 1)
            self._enter(rows, self.idle[:, first:], 1)
            self._enter(rows, self.started[case, first:], -self.suite.rooms)

    def arcs_of(self, outcomes: np.ndarray) -> np.ndarray:
        """Which start arcs a schedule uses."""
        placed = outcomes[self.arcs["case"]]
        return (placed["start"] == self.arcs["slot"]) & (placed["setup"] == self.arcs["setup"])

    def flow_of(self, outcomes: np.ndarray) -> np.ndarray:
        """A schedule as a value for each column."""
        flow, nodes = np.zeros(len(self.most), int), list(self.node)
        flow[self.arcs["column"]] = self.arcs_of(outcomes)
        for room in range(self.suite.rooms):
            last, free_at = -1, 0
            in_room = np.flatnonzero(outcomes["room"] == room)
            for index in in_room[outcomes["start"][in_room].argsort()]:
                case, start = self.cases[index], outcomes["start"][index]
                flow[self.idle[nodes.index(last), free_at:start]] += 1
                flow[self.change[last, case["type"]][start]] += 1
                flow[self.started[index, start:]] = 1
                last, free_at = case["type"], start + outcomes["setup"][index] + case["duration"]
            flow[self.idle[nodes.index(last), free_at:]] += 1
        return flow

    def schedule_of(self, flow: np.ndarray) -> np.ndarray:
        """Follow each unit of a whole-numbered flow, giving it a room's name."""
        flow, outcomes = flow.copy(), np.zeros(len(self.cases), OUTCOME)
        outcomes["start"] = outcomes["room"] = -1
        last, free_at = [-1] * self.suite.rooms, [0] * self.suite.rooms
        used = np.sort(self.arcs[flow[self.arcs["column"]] > 0], order=["slot", "case"])
        for _, index, slot, setup in used.tolist():
            kind = self.cases["type"][index]
            room = next(
                room
                for room, before in enumerate(last)
                if free_at[room] <= slot
                and self.suite.setup[before, kind] == setup
                and flow[self.change[before, kind][slot]] > 0
            )
            flow[self.change[last[room], kind][slot]] -= 1
            last[room], free_at[room] = kind, slot + setup + self.cases["duration"][index]
            outcomes[index] = slot, room, setup, 0
        return outcomes
