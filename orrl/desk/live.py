"""A live day in the kernel's arrays, together with any number of possible futures."""

from collections.abc import Sequence

import numpy as np

from orrl.desk.day import Case, DeskDay
from orrl.sim import Days, Simulator, Suite
from orrl.sim.days import CASE, blank_cases
from orrl.sim.state import State, blank_state
from orrl.sim.suite import ELECTIVE, NEVER


class Live:
    """The known cases, as they stand at `now`. Those in `pending` count as not yet started."""

    def __init__(
        self, day: DeskDay, suite: Suite, now: float, pending: Sequence[Case] = ()
    ) -> None:
        self.day, self.suite, self.now, self.slot = day, suite, now, day.clock.slot(now)
        self.cases = [case for case in day.cases.values() if case.status != "cancelled"]
        self.places = {case.name: place for place, case in enumerate(self.cases)}
        held_back = {case.name for case in pending}
        self.started = [
            case for cases in day.in_room for case in cases if case.name not in held_back
        ]
        self.running = [case for case in self.started if case.finished is None]
        self.records = self._records()

    def _records(self) -> np.ndarray:
        slot, kinds = self.day.clock.slot, list(self.day.scenario.types.values())
        rows = [
            (
                case.type,
                slot(case.ready),
                slot(case.due) if case.is_listed else self.day.clock.signed_slot(case.due),
                1,
                (case.booked_minutes or 0) / kinds[case.type].usual_booking or 1,
                case.surgeon,
                case.planned_room,
                case.room_is_fixed,
                False,
            )
            for case in self.cases
        ]
        return np.array(rows, CASE)

    def elapsed(self, case: Case) -> int:
        """Slots of surgery that a running case has had. Negative during its setup."""
        return self.slot - self.day.clock.slot(case.started or 0) - case.setup

    def expected(self) -> np.ndarray:
        """One future [1, cases]: no case comes, and each takes as long as it is now expected to."""
        records = self.records.copy()
        means = self.suite.types["mean"][records["type"]] * records["scale"]
        records["duration"] = means.round().clip(1)
        for case in self.running:
            record, elapsed = records[self.places[case.name]], self.elapsed(case)
            known = min(int(max(elapsed, 0) / record["scale"]), self.suite.time_left.shape[1] - 1)
            left = self.suite.time_left[case.type, known] * record["scale"] + max(-elapsed, 0)
            record["duration"] = elapsed + (self.revised_slots_left(case) or max(1, round(left)))
        return records[None]

    def revised_slots_left(self, case: Case) -> int:
        """0 unless the people in the room have given an end that still lies ahead."""
        if case.expected_end is None or case.expected_end <= self.now:
            return 0
        return max(1, self.day.clock.slot(case.expected_end) - self.slot)


class Futures:
    """`records` [futures, cases] begin with the live cases. Any others are yet to arrive."""

    def __init__(self, live: Live, records: np.ndarray) -> None:
        self.live, suite = live, live.suite
        count, types = len(records), len(suite.types)
        records = np.concatenate([records, blank_cases((count, 1), types)], axis=1, dtype=CASE)
        unstarted = np.ones(records.shape, bool)
        unstarted[:, [live.places[case.name] for case in live.started]] = False
        # Started cases first: the kernel reads each queue from its head on.
        order = np.lexsort((records["reference"], unstarted, records["type"]))
        self.known = order  # [futures, cases]: each column's place among the live cases
        self.columns = order.argsort()[:, : len(live.cases)]  # and the reverse
        queue = (records["type"][:, :, None] < np.arange(types + 1)).sum(axis=1, dtype=np.int32)
        turns = np.tile(np.arange(suite.rooms, dtype=np.int8), (count, 1, 1))
        rows = np.arange(count)[:, None] * records.shape[1]
        self.days = Days(records.ravel().take(rows + order), queue, turns)
        self._state = state = blank_state(suite, self.days)
        state.progress["slot"] = live.slot
        state.outcomes["start"] = state.outcomes["room"] = -1
        state.rooms["case"] = state.rooms["type"] = state.rooms["expected_end"] = -1
        state.head[:] = queue[:, :-1]
        for case in live.started:
            self._note_start(case)
        self._note_holdings(records)
        self._note_beds()

    def _note_start(self, case: Case) -> None:
        state, slot = self._state, self.live.day.clock.slot
        room = state.rooms[:, case.room]
        columns = self.columns[:, self.live.places[case.name]]
        outcome = np.array(
            (slot(case.started or 0), case.room, case.setup, 0), state.outcomes.dtype
        )
        state.outcomes[np.arange(len(columns)), columns] = outcome
        state.head[:, case.type] += 1
        room["case"], room["type"] = columns, case.type
        room["electives"] += self.live.suite.types["urgency"][case.type] == ELECTIVE
        if case.finished is not None:
            room["ends_at"], room["free_at"] = slot(case.finished), slot(case.left or case.finished)

    def _note_holdings(self, records: np.ndarray) -> None:
        live, state, suite = self.live, self._state, self.live.suite
        next_unit = suite.first_unit.copy()
        for case in live.running:
            room, about = state.rooms[:, case.room], suite.types[case.type]
            ends = live.slot - live.elapsed(case) + records["duration"][:, live.places[case.name]]
            room["ends_at"], room["free_at"] = ends, NEVER if about["recovery"] else ends
            if left := live.revised_slots_left(case):
                room["expected_end"] = live.slot + left
            units = [case.surgeon] if case.surgeon >= 0 else []
            for bit in range(len(suite.first_unit) - 2):
                if int(about["needs"]) >> bit & 1:  # an overbooked resource shares its last unit
                    units.append(min(next_unit[bit], suite.first_unit[bit + 1] - 1))
                    next_unit[bit] += 1
            state.held_until[:, units] = np.maximum(state.held_until[:, units], ends[:, None])

    def _note_beds(self) -> None:
        """The desk is not told when a bed is vacated, so it goes by each type's recovery time."""
        live, suite, slot = self.live, self.live.suite, self.live.day.clock.slot
        beds = np.zeros(suite.first_unit[-1] - suite.first_unit[-2], np.int32)
        ended = [case for case in live.started if case.finished is not None]
        for case in sorted(ended, key=lambda case: (slot(case.finished or 0), case.room)):
            recovery = suite.types["recovery"][case.type]
            if case.left is None:
                leaves = max(live.slot + 1, beds.min() if recovery else 0)
                self._state.rooms["free_at"][:, case.room] = leaves
            else:
                leaves = slot(case.left)
            if recovery:
                beds[beds.argmin()] = leaves + recovery
        self._state.held_until[:, suite.first_unit[-2] :] = beds

    def play(self, suite: Suite | None = None) -> Simulator:
        """A fresh simulator, at the first free room's turn."""
        state = State(*(array.copy() for array in self._state))
        return Simulator(self.live.suite if suite is None else suite, self.days, state)

    def turn(self, simulator: Simulator) -> int | None:
        """The room that chooses next in the live slot, which is the same in every future."""
        now = simulator.state.progress[0]
        return int(now["room"]) if now["room"] >= 0 and now["slot"] == self.live.slot else None

    def offered(self, simulator: Simulator, action: int) -> Case | None:
        return self.live.cases[self.known[0, simulator.state.offer[0, action]]] if action else None

    def take(self, simulator: Simulator, case: Case | None) -> None:
        """Start that case, or wait, in every future, whatever a guardrail says."""
        action = 1 + case.type if case else 0
        simulator.state.offer[:, action] = (
            self.columns[:, self.live.places[case.name]] if case else 0
        )
        simulator.step(np.full(len(simulator.live), action))
