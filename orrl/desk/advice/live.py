"""A live day's cases, as the kernel's records."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from orrl.desk.advice.calendars import first_slot_after
from orrl.desk.day.case import Case
from orrl.desk.day.state import DeskDay
from orrl.scenario.lists import length_scale
from orrl.sim import Suite
from orrl.sim.days import CASE


class Live:
    """The known cases, as they stand at `now`. Those in `pending` count as not yet started.

    A case that is held until further notice is left out.
    """

    def __init__(
        self, day: DeskDay, suite: Suite, now: float, pending: Sequence[Case] = ()
    ) -> None:
        self.day, self.suite, self.now, self.slot = day, suite, now, day.clock.slot(now)
        self.cases = [
            case
            for case in day.cases.values()
            if case.started is not None
            or (case.status == "waiting" and case.held_until != math.inf)
        ]
        self.places = {case.name: place for place, case in enumerate(self.cases)}
        self.started = [
            case
            for room in range(len(day.in_room))
            for case in self._one_after_another(room)
            if case not in pending
        ]
        self.running = [case for case in self.started if case.finished is None]
        self.records = self._records()

    def _one_after_another(self, room: int) -> list[Case]:
        """The kernel has one case in a room, so any other that has not left counts as over."""
        occupant = self.day.occupant(room)
        over = [
            case
            if case.left is not None
            else replace(case, finished=case.finished or self.now, left=self.now)
            for case in self.day.in_room[room]
            if case is not occupant
        ]
        return sorted(over, key=lambda case: case.left or 0) + ([occupant] if occupant else [])

    def _records(self) -> np.ndarray:
        clock, kinds = self.day.clock, list(self.day.scenario.types.values())
        rows = [
            (
                case.type,
                max(clock.slot(case.ready), self._released_slot(case)),
                clock.slot(case.due) if case.is_listed else clock.signed_slot(case.due),
                1,
                length_scale(kinds[case.type], case.booked_minutes, case.expected_minutes),
                -1 if self._surgeon_is_called_in(case) else case.surgeon,
                case.planned_room,
                case.room_is_fixed or self._has_its_own_room_now(case),
                *(False, -1, 0),  # not cancelled, and nothing about it is hidden
                self._released_slot(case),
                case.is_pinned and case.is_elective,
            )
            for case in self.cases
        ]
        records = np.array(rows, CASE)
        # An urgent case is known from its reference on, and the desk knows of all of these.
        unplanned = np.array([not case.is_elective for case in self.cases], bool)
        records["reference"][unplanned] = records["reference"][unplanned].clip(None, self.slot)
        return records

    def _released_slot(self, case: Case) -> int:
        if case.held_until is None or not case.is_held(self.now):
            return 0
        return min(first_slot_after(self.day, case.held_until, self.now), self.suite.slots)

    def _has_its_own_room_now(self, case: Case) -> bool:
        """An emergency takes the first room that can do it, and its own if that is as soon."""
        day, room = self.day, case.planned_room
        if case.urgency != "emergency" or case.status != "waiting" or day.is_stranded(case):
            return False
        if day.occupant(room) or not self.suite.room_calendar.is_open(room, self.slot):
            return False
        rivals = (c for c in self.cases if c.status == "waiting" and c.urgency == "emergency")
        ahead = (other for other in rivals if other.due <= case.due)
        return not case.is_held(self.now) and all(other is case for other in ahead)

    def _surgeon_is_called_in(self, case: Case) -> bool:
        """An urgent case does not wait for its surgeon's usual hours."""
        if case.is_elective or case.surgeon < 0 or case.status != "waiting":
            return False
        is_away = self.day.away.get(case.surgeon, self.now) > self.now
        is_busy = any(other.surgeon == case.surgeon for other in self.running)
        first, last = self.day.scenario.surgeon_hours[case.surgeon]
        return not (is_away or is_busy or first <= self.slot < last)

    def setup(self, case: Case) -> int:
        """In slots from its start, less any time before dawn, which the kernel's day lacks."""
        return case.setup + min(0, self.day.clock.signed_slot(case.started or 0))

    def elapsed(self, case: Case) -> int:
        """Slots of surgery that a running case has had. Negative during its setup."""
        return self.slot - self.day.clock.slot(case.started or 0) - self.setup(case)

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
