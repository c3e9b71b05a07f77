"""Check and score one day's schedule from its rows alone. It shares no code with the kernel."""

from collections.abc import Iterable, Mapping
from statistics import fmean
from typing import Any

from orrl.evaluation.checked_day import NEVER, Case, CheckedDay, ScheduleError
from orrl.scenario import URGENCIES, Scenario
from orrl.scenario.costs import COSTS, cost_columns

__all__ = ["ScheduleError", "check_schedule"]


def check_schedule(scenario: Scenario, rows: Iterable[Mapping[str, Any]]) -> dict[str, float]:
    """The metrics of one policy's day, given its rows of cases.parquet as mappings.

    Raises ScheduleError, naming the case, if the schedule could not have happened.
    """
    rows = list(rows)
    unstaffed = {room for row in rows for room in row.get("unstaffed_rooms", ())}
    return _score(CheckedDay(scenario, [_read(scenario, row) for row in rows], unstaffed))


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
        delay=whole("delay", 0),
        absent_until=whole("absent_until", 0),
        usual_room=whole("usual_room", -1),
    )


def _overtime(day: CheckedDay) -> int:
    hours = day.scenario.room_hours
    return sum(max(0, in_room[-1].leaves - hours[room][1]) for room, in_room in day.rooms.items())


def _idle_slots(day: CheckedDay) -> int:
    return sum(
        not (day.holder(room, slot) or day.has_break(room, slot))
        for room, hours in enumerate(day.scenario.room_hours)
        if room not in day.unstaffed
        for slot in range(*hours)
    )


def _costs(day: CheckedDay) -> dict[str, float]:
    """What the day pays, for each entry of `COSTS`."""
    types, prices, hours = day.scenario.types, day.scenario.costs, day.scenario.slot_hours
    left = [case for case in day.cases if not (case.served or case.cancelled)]
    return {
        "wait": sum(
            types[case.type].wait_cost_per_hour_squared
            * ((case.start - case.reference) * hours) ** 2
            * (1 if case.start > case.reference else prices.earliness)
            for case in day.served
        ),
        "moved": prices.moved_case * sum(0 <= c.planned_room != c.room for c in day.served),
        "overtime": prices.overtime_per_hour * _overtime(day) * hours,
        "unserved": sum(types[case.type].unserved_cost for case in left),
        "idle": prices.idle_per_hour and prices.idle_per_hour * _idle_slots(day) * hours,
    }


def _score(day: CheckedDay) -> dict[str, float]:
    scenario, cases = day.scenario, [case for case in day.cases if not case.cancelled]

    def among(served: bool, *urgencies: str) -> list[Case]:
        return [
            c for c in cases if c.served == served and scenario.types[c.type].urgency in urgencies
        ]

    served, paid = among(True, *URGENCIES), _costs(day)
    revenue = sum(scenario.types[case.type].utility for case in served)
    emergency_waits = [case.start - case.arrival for case in among(True, "emergency")]
    return {
        "electives_served": len(among(True, "elective")),
        "nonelectives_served": len(among(True, "urgent", "emergency")),
        "nonelectives_unserved": len(among(False, "urgent", "emergency")),
        "overtime": _overtime(day),
        "delay": fmean(abs(case.start - case.reference) for case in served) if served else 0.0,
        "revenue": revenue,
        "reward": revenue - sum(paid[name] for name in COSTS),
        "emergency_wait": fmean(emergency_waits) if emergency_waits else float("nan"),
        "emergencies_unserved": len(among(False, "emergency")),
        **{
            column: sum(paid[name] for name in names)
            for column, names in cost_columns(scenario.added_costs).items()
        },
    }
