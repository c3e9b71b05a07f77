"""The rules that one day's schedule must obey, one named method each."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise

from orrl.scenario import URGENCIES, Scenario
from orrl.scenario.fields import clock_minutes
from orrl.scenario.sections import Room, Surgeon

NEVER = 10**9
DAY = 1440  # minutes


class ScheduleError(ValueError):
    """A schedule breaks a rule of the day."""


@dataclass(frozen=True, eq=False)
class Case:
    label: str
    type: str
    arrival: int
    reference: int
    duration: int
    room: int
    start: int  # NEVER if unserved
    setup: int
    surgeon: str | None
    blocked: int
    cancelled: bool
    planned_room: int
    delay: int  # the part of its setup that is not the usual one
    absent_until: int  # it has been asked for, but cannot start sooner
    usual_room: int

    @property
    def served(self) -> bool:
        return self.start != NEVER

    @property
    def finish(self) -> int:
        return self.start + self.setup + self.duration

    @property
    def leaves(self) -> int:
        return self.finish + self.blocked


class CheckedDay:
    """Raises ScheduleError unless every rule holds."""

    def __init__(self, scenario: Scenario, cases: list[Case], unstaffed: set[int]) -> None:
        self.unstaffed = unstaffed
        self.scenario, self.cases, self.hours = scenario, cases, scenario.room_starting_hours
        self.room_entries = list(scenario.room_table.values())
        self.duty = dict(zip(scenario.surgeons, scenario.surgeon_hours, strict=True))
        self.rooms_for = {name: scenario.rooms_for(name) for name in scenario.types}
        self.served = sorted((case for case in cases if case.served), key=lambda case: case.start)
        self.rooms: dict[int, list[Case]] = defaultdict(list)
        for case in self.served:
            self.starts_when_and_where_it_may(case)
            self.rooms[case.room].append(case)
        for in_room in self.rooms.values():
            self.room_runs_one_case_at_a_time(in_room)
        for case in self.served:
            if short := self._short_of(case, case.start):
                raise ScheduleError(f"{case.label} over-books {short} in slot {case.start}")
        self.a_room_is_blocked_exactly_while_beds_are_full()
        self.each_type_keeps_its_queue_order()
        self.forced_cases_go_first()

    def starts_when_and_where_it_may(self, case: Case) -> None:
        if not 0 <= case.room < len(self.hours):
            raise ScheduleError(f"{case.label} is in room {case.room}, which does not exist")
        for broken, problem in (
            (case.start < max(case.arrival, case.absent_until), "starts before it arrives"),
            (case.start >= self.scenario.slots, "starts after the day has ended"),
            (case.cancelled, "was cancelled"),
            (case.room not in self.rooms_for[case.type], f"may not use room {case.room}"),
            (case.room in self.unstaffed, f"is in room {case.room}, which is not staffed"),
            (case.start not in range(*self.hours[case.room]), "starts while its room is closed"),
            (self.has_break(case.room, case.start), "starts in its room's break"),
            (not self._on_duty(case, case.start), "starts while its surgeon is off duty"),
        ):
            if broken:
                raise ScheduleError(f"{case.label} {problem}")

    def room_runs_one_case_at_a_time(self, in_room: list[Case]) -> None:
        delay = self.scenario.setup_slots(None, in_room[0].type) + in_room[0].delay
        if in_room[0].setup != delay:
            setup = f"a setup of {delay}" if delay else "no setup"
            raise ScheduleError(f"{in_room[0].label} is its room's first and should have {setup}")
        for before, case in pairwise(in_room):
            if case.start < before.leaves:
                raise ScheduleError(f"{case.label} overlaps {before.label} in room {case.room}")
            if case.setup - case.delay != self.scenario.setup_slots(before.type, case.type):
                raise ScheduleError(f"{case.label} has the wrong setup after {before.label}")

    def _on_duty(self, case: Case, slot: int) -> bool:
        if case.surgeon is None:
            return True
        in_hours = slot in range(*self.duty[case.surgeon])
        return in_hours and not self._in_break(self.scenario.surgeons[case.surgeon], slot)

    def holder(self, room: int, slot: int) -> Case | None:
        return next((c for c in self.rooms.get(room, ()) if c.start <= slot < c.leaves), None)

    def has_break(self, room: int, slot: int) -> bool:
        return self._in_break(self.room_entries[room], slot)

    def _in_break(self, entry: Room | Surgeon, slot: int) -> bool:
        """By the clock, and not by the calendar that the kernel reads."""
        now = (clock_minutes(self.scenario.day.start) + slot * self.scenario.day.slot_minutes) % DAY
        return any(
            (now + 1e-9 - clock_minutes(begins)) % DAY
            < (clock_minutes(ends) - clock_minutes(begins)) % DAY
            for begins, ends in entry.breaks
        )

    def _short_of(self, case: Case, slot: int) -> str | None:
        """The surgeon or resource that the other cases leave none of."""
        types = self.scenario.types
        if case.surgeon is None and not types[case.type].needs:
            return None
        running = [c for c in self.served if c is not case and c.start <= slot < c.finish]
        if case.surgeon and any(other.surgeon == case.surgeon for other in running):
            return f"surgeon {case.surgeon}"
        for need in types[case.type].needs:
            in_use = sum(need in types[other.type].needs for other in running)
            if in_use >= self.scenario.resources[need]:
                return need
        return None

    def a_room_is_blocked_exactly_while_beds_are_full(self) -> None:
        stays = {c: self.scenario.recovery_slots(c.type) for c in self.served}
        beds = self.scenario.recovery_beds or 0

        def in_use(slot: int) -> int:
            return sum(case.leaves <= slot < case.leaves + stay for case, stay in stays.items())

        for case, stay in stays.items():
            if stay and in_use(case.leaves) > beds:
                raise ScheduleError(f"{case.label} over-books the recovery beds")
            waits = range(case.finish, case.leaves)
            if case.blocked < 0 or any(not stay or in_use(slot) < beds for slot in waits):
                raise ScheduleError(f"{case.label} blocks its room without cause")

    def each_type_keeps_its_queue_order(self) -> None:
        """Where electives differ, one may pass another. So may cases that have usual rooms."""
        every_type, types = self.scenario.cases_are_interchangeable, self.scenario.types
        alike = [c for c in self.cases if every_type or types[c.type].urgency != "elective"]
        queued = sorted(alike, key=lambda case: (case.type, case.reference, case.start))
        for ahead, case in pairwise(queued):
            if ahead.type == case.type and ahead.usual_room < 0 and case.start < ahead.start:
                raise ScheduleError(f"{case.label} jumps the queue ahead of {ahead.label}")

    def forced_cases_go_first(self) -> None:
        scenario = self.scenario

        def rank(case: Case) -> tuple[int, int]:
            return -URGENCIES.index(scenario.types[case.type].urgency), case.reference

        def forced_from(case: Case) -> int:
            minutes = scenario.force_after_minutes(case.type)
            return NEVER if minutes is None else case.reference + scenario.to_slots(minutes)

        for case in self.cases:
            first = max(case.arrival, case.absent_until, forced_from(case))
            for slot in range(first, min(case.start, scenario.slots)):
                if case.cancelled or not self._on_duty(case, slot) or self._short_of(case, slot):
                    continue
                for room in self.rooms_for[case.type]:
                    held = self.holder(room, slot)
                    passed_over = held is None or (
                        held.start == slot and (forced_from(held) > slot or rank(held) > rank(case))
                    )
                    is_open = room not in self.unstaffed and slot in range(*self.hours[room])
                    passed_over &= case.usual_room in (-1, room)
                    if passed_over and is_open and not self.has_break(room, slot):
                        raise ScheduleError(
                            f"{case.label} was forced by slot {slot}, but room {room} did not "
                            "take it"
                        )
