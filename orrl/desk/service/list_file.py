"""A day's list, from a file to bookings."""

import re
import tempfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import NamedTuple, cast

from pydantic import ValidationError

from orrl.caselog.lists.daylist import DayList
from orrl.caselog.lists.rows import BadRows, SetAside
from orrl.caselog.stored.suite_files import SuiteFiles
from orrl.caselog.tables.questions import Question
from orrl.caselog.tables.table import simplified
from orrl.desk.history.events import Booking, Urgency, one_line
from orrl.errors import InputError
from orrl.scenario import ListedCase, Plan, Scenario
from orrl.scenario.provenance import LogReading

MOST_KINDS_OF_FAULT = 12


class ListReading(NamedTuple):
    sheet: str | None
    date: date | None
    flags: LogReading


def tidy(text: str) -> str:
    return " ".join(text.split())


def bookings(listed: DayList, plan: Plan) -> tuple[Booking, ...]:
    """A case that found no place gets no room, and is due after all the others."""
    scenario, procedures = listed.scenario, listed.procedures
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
                urgency=cast(Urgency | None, listed.urgencies.get(case.label)),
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
    """From a file with several days it takes the cases of `day`, unless `how` names a date.

    Bad rows are set aside with a note each, unless they are most of the list.
    """
    with tempfile.TemporaryDirectory() as folder:
        path, faults = Path(folder, "list"), dict[int, str]()
        first: InputError | None = None
        path.write_bytes(content)
        read = partial(DayList, path, scenario, how.sheet, day=how.date, if_several=day)
        read = partial(read, suite_files=suite_files)
        try:
            for _ in range(MOST_KINDS_OF_FAULT):
                try:
                    listed = read(flags=how.flags, without=faults)
                except BadRows as bad:
                    faults, first = faults | dict(bad.faults), first or bad
                    continue
                if len(faults) > len(listed.cases):
                    break
                _read_own_urgencies(listed, partial(read, without=faults), how.flags)
                listed.notes[:0] = (_note(row, day, faults[row.number]) for row in listed.set_aside)
                return listed
        except InputError as error:
            first = first or error
    assert first
    message = without_flags(str(first).replace(str(path), "The list"))
    raise Question(message or "The list cannot be read as it is.", getattr(first, "asks", ()))


def _read_own_urgencies(listed: DayList, read: Callable[..., DayList], flags: LogReading) -> None:
    """A list that is written for orrl has only electives for a plan, but a desk can take any."""
    for name in (name for name in listed.unused if simplified(name) == "urgency"):
        with suppress(InputError):
            columns = {"urgency": name} | flags.columns
            graded = read(flags=flags.model_copy(update={"columns": columns}))
            listed.urgencies, listed.has_urgencies = graded.urgencies, graded.has_urgencies
            listed.notes = [note for note in graded.notes if not note.startswith("Left out as urg")]


def _note(row: SetAside, day: date, fault: str) -> str:
    about = ", ".join(filter(None, (row.case, f"{day} {row.time}".strip(), row.procedure)))
    return f"Row {row.number} ({about}) is not taken: {fault}"


def without_flags(text: str) -> str:
    """A coordinator has no command line, so the sentences about one go."""
    sentences = re.split(r"(?<=[.?])\s+(?=[A-Z])", text)
    cut = (re.sub(r",? or [^,]*\s--[a-z].*", ".", sentence) for sentence in sentences)
    return " ".join(one for one in cut if not re.search(r"(?<!\S)--[a-z]", one))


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
    notes += [
        f"{case.label} is loaded as {level}."
        for case in cases
        if (level := listed.urgencies.get(case.label))
    ]
    return replace(plan, left_out=tuple(left_out)), [
        *notes,
        *filter(None, map(without_flags, listed.notes)),
    ]
