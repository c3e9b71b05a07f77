"""A day's list, from a file to bookings."""

import tempfile
from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import NamedTuple

from pydantic import ValidationError

from orrl.caselog.lists.daylist import DayList
from orrl.caselog.stored.suite_files import SuiteFiles
from orrl.desk.day.events import Booking, one_line
from orrl.errors import InputError
from orrl.scenario import ListedCase, Plan, Scenario
from orrl.scenario.provenance import LogReading


class ListReading(NamedTuple):
    sheet: str | None
    date: date | None
    flags: LogReading


def tidy(text: str) -> str:
    return " ".join(text.split())


def bookings(scenario: Scenario, plan: Plan, procedures: Mapping[str, str]) -> tuple[Booking, ...]:
    """A case that found no place gets no room, and is due after all the others."""
    last = max((case.start for case in plan.cases), default=0)
    placed = [(c.listed or ListedCase(c.type), c.room, c.start) for c in plan.cases]
    placed += [(c, c.room, last if c.start < 0 else c.start) for c, _ in plan.left_out]
    try:
        return tuple(
            Booking(
                case=tidy(case.label),
                type=list(scenario.types)[case.type],
                room=[*scenario.room_names, None][room],
                start=scenario.clock(start),
                surgeon=[*scenario.surgeons, None][case.surgeon],
                booked_minutes=case.booked_minutes,
                expected_minutes=case.expected_minutes,
                room_is_fixed=case.room >= 0,
                start_is_fixed=case.start >= 0 or case.earliest > 0,
                procedure=one_line(procedures.get(case.label, "")) or None,
            )
            for case, room, start in placed
        )
    except ValidationError:
        raise InputError(
            "The list: a case's reference should be plain text, up to 200 characters."
        ) from None


def read_list(
    scenario: Scenario, content: bytes, day: date, suite_files: SuiteFiles, how: ListReading
) -> DayList:
    """From a file with several days it takes the cases of `day`, unless `how` names a date."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "list")
        path.write_bytes(content)
        try:
            return DayList(
                path,
                scenario,
                how.sheet,
                flags=how.flags,
                day=how.date,
                if_several=day,
                suite_files=suite_files,
            )
        except InputError as error:
            raise InputError(str(error).replace(str(path), "The list")) from None


def plan_list(listed: DayList, cases: list[ListedCase], day: date) -> tuple[Plan, list[str]]:
    """The plan, and what the coordinator should know about it.

    A booked list is kept as it is, since its patients have their times by now.
    """
    from orrl.planning.tomorrow import NoPlace, came_booked, plan_day

    left_out = []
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
