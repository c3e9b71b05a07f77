"""A live day's cases, as the kernel's records."""

from collections.abc import Sequence

import numpy as np

from orrl.desk.day import Case, DeskDay
from orrl.scenario.lists import length_scale
from orrl.sim import Suite
from orrl.sim.days import CASE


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
                length_scale(kinds[case.type], case.booked_minutes, case.expected_minutes),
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
        """The records, each with the length that it is now expected to take."""
        records = self.records.copy()
        means = self.suite.types["mean"][records["type"]] * records["scale"]
        records["duration"] = means.round().clip(1)
        for case in self.running:
            record, elapsed = records[self.places[case.name]], self.elapsed(case)
            known = min(int(max(elapsed, 0) / record["scale"]), self.suite.time_left.shape[1] - 1)
            left = self.suite.time_left[case.type, known] * record["scale"] + max(-elapsed, 0)
            record["duration"] = elapsed + (self.revised_slots_left(case) or max(1, round(left)))
        return records

    def revised_slots_left(self, case: Case) -> int:
        """0 unless the people in the room have given an end that still lies ahead."""
        if case.expected_end is None or case.expected_end <= self.now:
            return 0
        return max(1, self.day.clock.slot(case.expected_end) - self.slot)
