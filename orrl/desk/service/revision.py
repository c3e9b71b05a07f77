"""How a newer list differs from the day, and the event that would merge it."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date
from operator import ne
from typing import Any

from pydantic import BaseModel, Field

from orrl.caselog.lists.daylist import DayList
from orrl.desk.day.case import Case
from orrl.desk.day.state import DeskDay
from orrl.desk.history.events import Booking, ListRevised
from orrl.desk.history.page import HAND, LIST
from orrl.desk.history.visit import Visit, raised_by_hand
from orrl.desk.log.case_history import clash_text, clashes_since, given_by_hand
from orrl.desk.log.day_log import Log, is_carried
from orrl.desk.service import list_file
from orrl.desk.service.desk import Desk
from orrl.desk.service.unnamed_rows import with_names
from orrl.scenario import ListedCase

_COMPARED = ("type", "urgency", "room", "start", "surgeon", "procedure", "booked_minutes")


class Difference(BaseModel):
    case: str
    change: str = Field(description="added, changed, dropped, or kept if it is too late to change.")
    text: str
    takes: list[str] = Field(default=[], description="What it does to entries by hand.")


class Revision(BaseModel):
    differences: list[Difference]
    notes: list[str]
    event: ListRevised | None = Field(description="Post it to merge them. Null if there are none.")


def own_cases(log: Log) -> dict[str, Case]:
    """Those that a row of this day's list may be."""
    return {
        n: c for n, c in log.whole.cases.items() if not is_carried(log.visits[n], log.clock.day)
    }


def taken_from_hands(visit: Visit, since: int, log: Log) -> list[str]:
    return [f"It {clash_text(clash, log.clock)}." for clash in clashes_since(visit, since)]


def _booked_for(case: Case) -> float | None:
    return case.booked_start if case.booked_in_room is None else case.booked_in_room


def _where_it_is(day: DeskDay, old: Case | None, listed: DayList, new: ListedCase) -> ListedCase:
    """A case that the file gives no place keeps the one it has, so nothing is planned afresh."""
    rooms = listed.scenario.room_names
    if old is None or (minute := _booked_for(old)) is None:
        return new
    if max(new.room, new.booked_room) < 0 and day.room_name(old.booked_room) in rooms:
        new = replace(new, booked_room=rooms.index(day.room_names[old.booked_room]))
    if new.start < 0 and new.booked_slot is None:
        new = replace(new, booked_slot=(minute - day.clock.dawn) / day.scenario.day.slot_minutes)
    return new


def _as_booked(day: DeskDay, case: Case) -> dict[str, Any]:
    booked = {word.fact: word.value for word in case.visit.words if word.source != HAND}
    minute = _booked_for(case)
    fixed = booked.get("pin"), booked.get("start_is_fixed")
    return booked | {"start": None if minute is None else day.clock.text(minute), "fixed": fixed}


def _changes(was: Mapping[str, Any], now: Mapping[str, Any]) -> Iterator[str]:
    for key in _COMPARED:
        if (values := (was.get(key), now.get(key)))[0] != values[1]:
            nothing = "elective" if key == "urgency" else "none"
            old, new = (f"{v:g}" if isinstance(v, float) else v or nothing for v in values)
            yield f"{key.replace('_', ' ')} from {old} to {new}"
    if was["fixed"] != now["fixed"]:
        yield "what is fixed"


def _planned(log: Log, listed: DayList) -> tuple[list[Booking], list[str]]:
    """The file's rows, each as it was last listed in all that the file does not change."""
    day, own = log.whole, own_cases(log)
    cases = [_where_it_is(day, own.get(list_file.tidy(c.label)), listed, c) for c in listed.cases]
    plan, notes = list_file.plan_list(listed, cases, log.clock.day)
    booked = {list_file.tidy(c.label): c.booked_slot for c in cases if c.start < 0}
    planned = list(list_file.bookings(listed, plan))
    # A file without a column says nothing about it.
    absent = [key for key in ("surgeon", "procedure") if not any(getattr(b, key) for b in planned)]
    absent += [] if listed.has_urgencies else ["urgency"]
    for place, new in enumerate(planned):
        if (old := own.get(new.case)) and (before := old.visit.bookings[LIST]).get("start"):
            kept, slot = {key: before.get(key) for key in absent}, booked.get(new.case)
            gap = None if slot is None else day.clock.minute(slot) - (_booked_for(old) or 0)
            is_its_own = old.visit.get("start") == before["start"]
            if is_its_own and gap is not None and abs(gap) < day.scenario.day.slot_minutes:
                # Only its setup may differ, which is no reason to take back a move by hand.
                kept["start"] = day.clock.text(day.clock.minute_at(before["start"].stamp))
            planned[place] = new.model_copy(update=kept)
    return planned, notes


def _rehearsed(desk: Desk, on: date, event: ListRevised) -> tuple[Log, Log, int]:
    """The day before and after it, and how much the desk had heard before."""
    with desk.rehearsing() as batch:
        before, heard = batch.log(on), batch.records.heard
        batch.add(on, event, desk.usual_minute(before))
        after = batch.log(on)
    return before, after, heard


def _difference(
    old: Case | None, new: Case, before: Log, after: Log, heard: int
) -> Difference | None:
    day, takes = after.whole, taken_from_hands(after.visits[new.name], heard, after)
    if old is None or (old.is_taken_off and not new.is_taken_off and old.visit.get("cancelled")):
        place = f"{day.room_name(new.planned_room) or 'no room'}, {_as_booked(day, new)['start']}"
        return Difference(
            case=new.name, change="added", text=f"{new.type_name}, {place}", takes=takes
        )
    was, now = _as_booked(before.whole, old), _as_booked(day, new)
    if old.visit.get("start") == new.visit.get("start"):  # only its setup may have changed
        now["start"] = was["start"]
    if not (said := "; ".join(_changes(was, now))):
        return None
    if old.status != "waiting":
        text = f"it is {old.status}, so this is not taken: {said}"
        return Difference(case=new.name, change="kept", text=text)
    return Difference(case=new.name, change="changed", text=said, takes=takes)


def _no_longer_listed(log: Log, named: set[str]) -> Iterator[Difference]:
    for name, case in own_cases(log).items():
        if (
            name in named
            or case.is_fed
            or not case.visit.bookings[LIST]
            or case.status == "cancelled"
        ):
            continue
        is_raised = raised_by_hand(case.visit.words)
        if case.status == "waiting" and not is_raised:
            takes = [f"It goes, with {what}." for what in given_by_hand(case.visit, log.clock)]
            yield Difference(
                case=name, change="dropped", text="it is no longer on the list", takes=takes
            )
        else:
            state = case.urgency if case.status == "waiting" else case.status
            yield Difference(
                case=name, change="kept", text=f"it is no longer on the list, but is {state}"
            )


def revise(desk: Desk, on: date, content: bytes, how: list_file.ListReading) -> Revision:
    """Nothing is changed yet. What has started, and what came by another way, is left alone."""
    listed = list_file.read_list(desk.scenario, content, on, desk.suite_files, how)
    log = desk.log(on)
    own, spared = own_cases(log), {list_file.tidy(row.case) for row in listed.set_aside}
    differences = []
    if not listed.has_references:
        unclear = with_names(listed, own, log.whole)
        spared = {*unclear, *(own if listed.set_aside else ())}
        text = "the list has no references, so which of its rows is this case cannot be told"
        differences += [Difference(case=name, change="kept", text=text) for name in unclear]
    planned, notes = _planned(log, listed)
    gone = list(_no_longer_listed(log, {*spared, *(new.case for new in planned)}))
    dropped = tuple(one.case for one in gone if one.change == "dropped")
    event = ListRevised(kind="list_revised", cases=tuple(planned), dropped=dropped)
    before, after, heard = _rehearsed(desk, on, event)
    taken, own = [], own_cases(before)
    for new in planned:
        old, case = own.get(new.case), after.whole.cases[new.case]
        found = _difference(old, case, before, after, heard)
        if old and not old.visit.is_booked:
            found = Difference(case=new.case, change="kept", text="it was entered at the desk")
        differences += [found] if found else []
        if found:
            is_taken = found.change != "kept"
        else:  # it may repeat the feed, and is then noted so that it is no news later
            rows = (one.visits[new.case].bookings[LIST] for one in (before, after))
            is_taken = case.status == "waiting" and ne(*rows)
        taken += [new] * is_taken
    differences += gone
    event = ListRevised(
        kind="list_revised", cases=tuple(taken), dropped=dropped, seen=len(log.entries)
    )
    same = {f"{name} has no place" for name in own.keys() - {one.case for one in differences}}
    notes = [note for note in notes if not note.startswith(tuple(same))]
    has_any = any(one.change != "kept" for one in differences)
    differences.sort(key=lambda one: not one.takes)
    return Revision(differences=differences, notes=notes, event=event if has_any else None)
