"""A day's list in from a file, and its cases out as a log."""

import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import NamedTuple

from orrl.caselog.companions import Companions
from orrl.caselog.daylist import DayList
from orrl.caselog.list_rows import SeveralDates
from orrl.desk.day import DeskDay
from orrl.desk.events import Booking
from orrl.errors import InputError
from orrl.files import spreadsheet_csv
from orrl.scenario import ListedCase, Plan, Scenario
from orrl.scenario.provenance import LogReading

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


class ListReading(NamedTuple):
    sheet: str | None
    date: date | None
    flags: LogReading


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
            expected_minutes=case.expected_minutes,
            room_is_fixed=case.room >= 0,
            start_is_fixed=case.start >= 0,
        )
        for number, (case, room, start) in enumerate(placed)
    )


def read_list(
    scenario: Scenario, content: bytes, day: date, companions: Companions, how: ListReading
) -> DayList:
    """Of a file with several days it takes this one, unless `how` names another."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "list")
        path.write_bytes(content)
        read = partial(DayList, path, scenario, how.sheet, flags=how.flags, companions=companions)
        try:
            try:
                return read(day=how.date)
            except SeveralDates:
                return read(day=day)
        except InputError as error:
            raise InputError(str(error).replace(str(path), "The list")) from None


def plan_list(listed: DayList, day: date) -> tuple[Plan, list[str]]:
    """The plan, and what the coordinator should know about it.

    A booked list is kept as it is, since its patients have their times by now.
    """
    from orrl.planning.tomorrow import NoPlace, came_booked, plan_day

    cases, left_out = list(listed.cases), []
    plan, keep = Plan((), "given"), "order" if came_booked(cases) else "nothing"
    while cases:
        try:
            plan = plan_day(listed.scenario, cases, keep, listed.shut_on(day)).plan
            break
        except NoPlace as full:
            left_out += [(cases[number], why) for number, (_, why) in full.left_out.items()]
            cases = [case for number, case in enumerate(cases) if number not in full.left_out]
    notes = [f"{case.label} has no place in the plan: {why}." for case, why in left_out]
    if listed.date not in (None, day):
        notes.append(f"The list is dated {listed.date}, and is loaded for {day}.")
    return replace(plan, left_out=tuple(left_out)), notes + listed.notes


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
