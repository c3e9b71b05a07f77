"""Check and score one day's schedule from its rows alone. It shares no code with the kernel."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean
from typing import Any

from orrl.scenario import URGENCIES, Scenario

NEVER = 10**9


class ScheduleError(ValueError):
    """A schedule breaks a rule of the day."""


@dataclass(frozen=True)
class _Case:
    label: str
    type: str
    arrival: int
    reference: int
    duration: int
    room: int
    start: int  # NEVER if unserved
    setup: int

    @property
    def served(self) -> bool:
        return self.start != NEVER

    @property
    def finish(self) -> int:
        return self.start + self.setup + self.duration


def check_schedule(scenario: Scenario, rows: Iterable[Mapping[str, Any]]) -> dict[str, float]:
    """The metrics of one policy's day, given its rows of cases.parquet as mappings.

    Raises ScheduleError, naming the case, if the schedule could not have happened.
    """
    cases = [_read(scenario, row) for row in rows]
    rooms: dict[int, list[_Case]] = defaultdict(list)
    for case in sorted(cases, key=lambda case: case.start):
        if case.served:
            _starts_within_its_window(scenario, case)
            rooms[case.room].append(case)
    for in_room in rooms.values():
        _room_runs_one_case_at_a_time(scenario, in_room)
    _each_type_keeps_its_queue_order(cases)
    _forced_cases_go_first(scenario, cases, rooms)
    return _score(scenario, cases, rooms)


def _read(scenario: Scenario, row: Mapping[str, Any]) -> _Case:
    def whole(key: str, missing: int) -> int:
        try:
            return int(row[key])
        except (TypeError, ValueError):  # None, NaN or pandas' NA
            return missing

    label = f"case {row.get('case', '?')} ({row['type']})"
    if row["type"] not in scenario.types:
        raise ScheduleError(f"{label} has a type that the scenario lacks")
    times = (int(row[key]) for key in ("arrival", "reference", "duration"))
    arrival, reference, duration = times
    placed = whole("room", -1), whole("start", NEVER), whole("setup", -1)
    return _Case(label, row["type"], arrival, reference, duration, *placed)


def _starts_within_its_window(scenario: Scenario, case: _Case) -> None:
    if not 0 <= case.room < scenario.room_count:
        raise ScheduleError(f"{case.label} is in room {case.room}, which does not exist")
    if case.start < case.arrival:
        raise ScheduleError(f"{case.label} starts before it arrives")
    if case.start >= scenario.slots:
        raise ScheduleError(f"{case.label} starts after the day has ended")


def _room_runs_one_case_at_a_time(scenario: Scenario, in_room: list[_Case]) -> None:
    if in_room[0].setup != 0:
        raise ScheduleError(f"{in_room[0].label} is its room's first and should have no setup")
    for before, case in pairwise(in_room):
        if case.start < before.finish:
            raise ScheduleError(f"{case.label} overlaps {before.label} in room {case.room}")
        if case.setup != scenario.setup_slots(before.type, case.type):
            raise ScheduleError(f"{case.label} has the wrong setup after {before.label}")


def _each_type_keeps_its_queue_order(cases: list[_Case]) -> None:
    queued = sorted(cases, key=lambda case: (case.type, case.reference, case.start))
    for ahead, case in pairwise(queued):
        if ahead.type == case.type and case.start < ahead.start:
            raise ScheduleError(f"{case.label} jumps the queue ahead of {ahead.label}")


def _forced_cases_go_first(
    scenario: Scenario, cases: list[_Case], rooms: dict[int, list[_Case]]
) -> None:
    def rank(case: _Case) -> tuple[int, int]:
        return -URGENCIES.index(scenario.types[case.type].urgency), case.reference

    def forced_from(case: _Case) -> int:
        minutes = scenario.types[case.type].force_after_minutes
        return NEVER if minutes is None else case.reference + scenario.to_slots(minutes)

    for case in cases:
        for slot in range(max(case.arrival, forced_from(case)), min(case.start, scenario.slots)):
            for room in range(scenario.room_count):
                held = next((c for c in rooms.get(room, ()) if c.start <= slot < c.finish), None)
                if held is None or (
                    held.start == slot and (forced_from(held) > slot or rank(held) > rank(case))
                ):
                    raise ScheduleError(
                        f"{case.label} was forced by slot {slot}, but room {room} did not take it"
                    )


def _score(
    scenario: Scenario, cases: list[_Case], rooms: dict[int, list[_Case]]
) -> dict[str, float]:
    def among(served: bool, *urgencies: str) -> list[_Case]:
        return [
            c for c in cases if c.served == served and scenario.types[c.type].urgency in urgencies
        ]

    served = among(True, *URGENCIES)
    overtime = sum(max(0, in_room[-1].finish - scenario.slots) for in_room in rooms.values())
    revenue = sum(scenario.types[case.type].utility for case in served)
    waiting_cost = sum(
        scenario.types[case.type].wait_cost_per_hour_squared
        * ((case.start - case.reference) * scenario.slot_hours) ** 2
        * (1 if case.start > case.reference else scenario.costs.earliness)
        for case in served
    )
    overtime_cost = scenario.costs.overtime_per_hour * overtime * scenario.slot_hours
    unserved_cost = sum(scenario.types[c.type].unserved_cost for c in cases if not c.served)
    emergency_waits = [case.start - case.arrival for case in among(True, "emergency")]
    return {
        "electives_served": len(among(True, "elective")),
        "nonelectives_served": len(among(True, "urgent", "emergency")),
        "nonelectives_unserved": len(among(False, "urgent", "emergency")),
        "overtime": overtime,
        "delay": fmean(abs(case.start - case.reference) for case in served) if served else 0.0,
        "revenue": revenue,
        "reward": revenue - waiting_cost - overtime_cost - unserved_cost,
        "emergency_wait": fmean(emergency_waits) if emergency_waits else float("nan"),
        "emergencies_unserved": len(among(False, "emergency")),
        "waiting_cost": waiting_cost,
        "overtime_cost": overtime_cost,
        "unserved_cost": unserved_cost,
    }
