"""Loading a day's first list, or merging a later one."""

import hashlib
from datetime import date
from typing import Any

from pydantic import BaseModel

from orrl.caselog.lists.daylist import DayList
from orrl.desk.history.events import Entry, ListLoaded
from orrl.desk.history.refusals import Impossible
from orrl.desk.log.day_log import Log
from orrl.desk.service import list_file
from orrl.desk.service.desk import Desk
from orrl.desk.service.revision import Difference, own_cases, revise, taken_from_hands


class Loaded(BaseModel):
    entry: Entry
    notes: list[str]
    differences: list[Difference] = []


def _first(desk: Desk, log: Log, listed: DayList, marks: dict[str, Any]) -> tuple[Loaded, bool]:
    day, heard, cases = log.clock.day, desk.records.heard, []
    plan, notes = list_file.plan_list(listed, list(listed.cases), day)
    own = own_cases(log)
    for booking in list_file.bookings(listed, plan):
        if booking.case in own and not own[booking.case].visit.is_booked:
            notes.append(f"{booking.case} is left as it was entered at the desk.")
        else:
            cases.append(booking)
    entry, is_new = desk.record(day, ListLoaded(kind="list_loaded", cases=tuple(cases), **marks))
    log = desk.log(day)
    for name, visit in log.visits.items():
        notes += [f"{name}: {text}" for text in taken_from_hands(visit, heard, log)]
    return Loaded(entry=entry, notes=notes), is_new


def load(
    desk: Desk, day: date, content: bytes, how: list_file.ListReading, by: str | None, merge: bool
) -> tuple[Loaded, bool]:
    """What was loaded, and whether it is new."""
    key, log = f"list-{hashlib.sha256(content).hexdigest()[:16]}", desk.log(day)
    lists = [entry for entry in log.page.standing if entry.event.kind[:5] == "list_"]
    if lists and (lists[-1].event.id or "").startswith(key):
        return Loaded(entry=lists[-1], notes=[]), False
    if lists and not merge:
        raise Impossible(
            "This day has a list already. Add merge=true to merge this one into it, or undo that "
            "entry."
        )
    marks: dict[str, Any] = {"id": f"{key}-{len(log.entries)}", "by": by}
    if lists:
        found = revise(desk, day, content, how)
        if found.event is None:
            return Loaded(entry=lists[-1], notes=found.notes, differences=found.differences), False
        entry, is_new = desk.record(day, found.event.model_copy(update=marks))
        return Loaded(entry=entry, notes=found.notes, differences=found.differences), is_new
    return _first(
        desk, log, list_file.read_list(desk.scenario, content, day, desk.suite_files, how), marks
    )
