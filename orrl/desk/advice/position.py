"""A live day in the kernel's arrays: as it is expected to go, or in many possible futures."""

import numpy as np

from orrl.desk.advice.live import Live
from orrl.desk.concurrency import GiveWay
from orrl.desk.day.case import Case
from orrl.policies import Policy
from orrl.policies.rules import Rule
from orrl.sim import ELECTIVE, Days, Simulator, State, Suite
from orrl.sim.days import CASE, blank_cases
from orrl.sim.futures import Futures, FutureSource, hold_until_they_end
from orrl.sim.state import blank_state

DAYS_AT_A_STRETCH = 64


class Position:
    """The `columns` of its futures are those of the live cases."""

    def __init__(self, live: Live, futures: Futures) -> None:
        self.live, self.futures = live, futures

    @classmethod
    def expected(cls, live: Live) -> "Position":
        """One future: no case comes, and each takes as long as it is now expected to."""
        return cls(live, _as_expected(live))

    def redrawn(self, count: int, source: FutureSource | None = None) -> "Position":
        drawn = (source or FutureSource(self.live.day.scenario)).draw(*self.futures[:3], 0, count)
        columns = drawn.columns[self.futures.columns]
        drawn.days.cases["absent_until"][:, columns] = self.live.records["absent_until"]  # holds
        return Position(self.live, drawn._replace(columns=columns))

    def play(self, suite: Suite | None = None) -> Simulator:
        """A fresh simulator, at the first free room's turn."""
        return (self.futures if suite is None else self.futures._replace(suite=suite)).play()

    def turn(self, simulator: Simulator) -> int | None:
        """The room that chooses next in the live slot, which is the same in every future."""
        now = simulator.state.progress[0]
        return int(now["room"]) if now["room"] >= 0 and now["slot"] == self.live.slot else None

    def column_of(self, case: Case | None) -> int:
        return int(self.futures.columns[self.live.places[case.name]]) if case else -1

    def case_in(self, column: int) -> Case | None:
        return self.live.cases[self.futures.columns.tolist().index(column)] if column >= 0 else None

    def take(self, simulator: Simulator, case: Case | None) -> None:
        """Start that case, or wait, in every future, whatever a guardrail says."""
        simulator.step(simulator.put_on_offer(np.full(len(simulator.live), self.column_of(case))))


def play_on(policy: Policy, simulator: Simulator, give_way: GiveWay) -> None:
    """As `policy.finish`, in short stretches, between which an entry can be saved."""
    while not simulator.done:
        give_way()
        if isinstance(policy, Rule):
            simulator.live = simulator.live[:DAYS_AT_A_STRETCH]
            policy.finish(simulator)
        else:
            simulator.step(policy.choose(simulator))


def _as_expected(live: Live) -> Futures:
    suite, types = live.suite, len(live.suite.types)
    records = np.concatenate([live.expected(), blank_cases(1, types)], dtype=CASE)
    unstarted = np.ones(len(records), bool)
    unstarted[[live.places[case.name] for case in live.started]] = False
    # Started cases first: the kernel reads each queue from its head on.
    # It stops at an urgent case that is not ready, so one that is on hold goes last.
    is_urgent = np.append(suite.types["urgency"] != ELECTIVE, False)[records["type"]]
    ready = np.where(is_urgent, records["arrival"].clip(live.slot), 0)
    # It would offer each room an elective that is on no list, in place of the room's own.
    ready += ~is_urgent & (records["planned_room"] < 0) & (not suite.cases_are_interchangeable)
    order = np.lexsort((records["reference"], ready, unstarted, records["type"]))
    columns = order.argsort()[:-1]
    queue = (records["type"][:, None] < np.arange(types + 1)).sum(axis=0, dtype=np.int32)
    turn_order = np.arange(suite.rooms, dtype=np.int8)
    days = Days(records[None, order], queue[None], turn_order[None, None])
    state = blank_state(suite, days)
    state.progress["slot"] = live.slot
    state.outcomes["start"] = state.outcomes["room"] = -1
    state.rooms["case"] = state.rooms["type"] = state.rooms["expected_end"] = -1
    state.head[:] = queue[:-1]
    state.rooms["has_a_pin"][0, records["planned_room"][records["is_pinned"] & unstarted]] = True
    for case in live.started:
        _note_start(live, state, case, columns[live.places[case.name]])
    hold_until_they_end(suite, days, state, np.array([case.room for case in live.running], int))
    _note_beds(live, state)
    return Futures(suite, days, state, columns)


def _note_start(live: Live, state: State, case: Case, column: int) -> None:
    slot, room = live.day.clock.slot, state.rooms[0, case.room]
    state.outcomes[0, column] = slot(case.started or 0), case.room, live.setup(case), 0
    state.head[0, case.type] += 1
    room["case"], room["type"] = column, case.type
    room["electives"] += live.suite.types["urgency"][case.type] == ELECTIVE
    if case.finished is not None:
        room["ends_at"], room["free_at"] = slot(case.finished), slot(case.left or case.finished)
    elif left := live.revised_slots_left(case):
        room["expected_end"] = live.slot + left


def _note_beds(live: Live, state: State) -> None:
    """The desk is not told when a bed is vacated, so it goes by each type's recovery time."""
    suite, slot = live.suite, live.day.clock.slot
    beds = np.zeros(suite.first_unit[-1] - suite.first_unit[-2], np.int32)
    ended = [case for case in live.started if case.finished is not None]
    for case in sorted(ended, key=lambda case: (slot(case.finished or 0), case.room)):
        recovery = suite.types["recovery"][case.type]
        if case.left is None:
            leaves = max(live.slot + 1, beds.min() if recovery else 0)
            state.rooms["free_at"][0, case.room] = leaves
        else:
            leaves = slot(case.left)
        if recovery:
            beds[beds.argmin()] = leaves + recovery
    state.held_until[0, suite.first_unit[-2] :] = beds
