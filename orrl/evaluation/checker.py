"""Check and score one day's schedule from its rows alone. It shares no code with the kernel."""

from collections.abc import Iterable, Mapping
from statistics import fmean
from typing import Any

from orrl.evaluation.checked_day import NEVER, Case, CheckedDay, ScheduleError
from orrl.scenario import URGENCIES, Scenario

__all__ = ["ScheduleError", "check_schedule"]


def check_schedule(scenario: Scenario, rows: Iterable[Mapping[str, Any]]) -> dict[str, float]:
    """The metrics of one policy's day, given its rows of cases.parquet as mappings.

    Raises ScheduleError, naming the case, if the schedule could not have happened.
    """
    return _score(CheckedDay(scenario, [_read(scenario, row) for row in rows]))


def _read(scenario: Scenario, row: Mapping[str, Any]) -> Case:
    def whole(key: str, missing: int) -> int:
        try:
            return int(row[key])
        except (KeyError, TypeError, ValueError):  # absent, None, NaN or pandas' NA
            return missing

    label, surgeon = f"case {row.get('case', '?')} ({row['type']})", row.get("surgeon")
    surgeon = surgeon if isinstance(surgeon, str) else None
    if row["type"] not in scenario.types or surgeon not in (None, *scenario.surgeons):
        raise ScheduleError(f"{label} has a type or a surgeon that the scenario lacks")
    return Case(
        label=label,
        type=row["type"],
        arrival=int(row["arrival"]),
        reference=int(row["reference"]),
        duration=int(row["duration"]),
        room=whole("room", -1),
        start=whole("start", NEVER),
        setup=whole("setup", -1),
        surgeon=surgeon,
        blocked=whole("blocked", 0),
        cancelled=bool(whole("cancelled", 0)),
        planned_room=whole("planned_room", -1),
    )


def _score(day: CheckedDay) -> dict[str, float]:
    scenario, cases = day.scenario, [case for case in day.cases if not case.cancelled]

    def among(served: bool, *urgencies: str) -> list[Case]:
        return [
            c for c in cases if c.served == served and scenario.types[c.type].urgency in urgencies
        ]

    served = among(True, *URGENCIES)
    hours = scenario.room_hours
    overtime = sum(
        max(0, in_room[-1].leaves - hours[room][1]) for room, in_room in day.rooms.items()
    )
    revenue = sum(scenario.types[case.type].utility for case in served)
    waiting_cost = sum(
        scenario.types[case.type].wait_cost_per_hour_squared
        * ((case.start - case.reference) * scenario.slot_hours) ** 2
        * (1 if case.start > case.reference else scenario.costs.earliness)
        for case in served
    )
    waiting_cost += scenario.costs.moved_case * sum(0 <= c.planned_room != c.room for c in served)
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
