"""A day's list in from a file, and its cases out as a log."""

import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path

from orrl.caselog.daylist import DayList
from orrl.desk.day import DeskDay
from orrl.desk.events import Booking
from orrl.errors import InputError
from orrl.files import spreadsheet_csv
from orrl.scenario import ListedCase, Plan, Scenario

LOG_COLUMNS = (
    "case",
    "room",
    "group",
    "surgeon",
    "urgency",
    "requested",
    "booked_start",
    "booked_minutes",
    "start",
    "end",
)


def bookings(scenario: Scenario, plan: Plan, names: Sequence[str] = ()) -> tuple[Booking, ...]:
    """A case that found no place gets no room, and is due after all the others."""
    last = max((case.start for case in plan.cases), default=0)
    placed = [(c.listed or ListedCase(c.type), c.room, c.start) for c in plan.cases]
    placed += [(c, c.room, last if c.start < 0 else c.start) for c, _ in plan.left_out]
    return tuple(
        Booking(
            case=names[number] if names else " ".join(case.label.split()),
            type=list(scenario.types)[case.type],
            room=[*scenario.room_names, None][room],
            start=scenario.clock(start),
            surgeon=[*scenario.surgeons, None][case.surgeon],
            booked_minutes=case.booked_minutes,
            room_is_fixed=case.room >= 0,
            start_is_fixed=case.start >= 0,
        )
        for number, (case, room, start) in enumerate(placed)
    )


def plan_file(scenario: Scenario, content: bytes, sheet: str | None) -> tuple[Plan, list[str]]:
    """The plan, and what the coordinator should know about it."""
    from orrl.planning.list_search import plan_list

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "list")
        path.write_bytes(content)
        try:
            listed = DayList(path, scenario, sheet)
        except InputError as error:
            raise InputError(str(error).replace(str(path), "The list")) from None
    plan = plan_list(scenario, listed.cases)
    notes = [f"{case.label} has no place in the plan: {why}." for case, why in plan.left_out]
    return plan, notes + listed.notes


def case_log(days: Iterable[DeskDay]) -> str:
    """The finished cases, as `orrl calibrate` reads them."""
    rows: list[Sequence[object]] = [LOG_COLUMNS]
    for day in days:
        for case in sorted(day.cases.values(), key=lambda case: case.started or 0):
            if case.started is None or case.finished is None:
                continue
            due, start, end = (
                f"{day.clock.moment(minute):%Y-%m-%d %H:%M}"
                for minute in (case.due, case.started, case.finished)
            )
            kind = day.type_names[case.type]
            rows.append(
                (
                    case.name,
                    day.room_names[case.room],
                    kind,
                    [*day.scenario.surgeons, ""][case.surgeon],
                    day.scenario.types[kind].urgency,
                    *(("", due) if case.is_listed else (due, "")),
                    case.booked_minutes,
                    start,
                    end,
                )
            )
    return spreadsheet_csv(rows)
