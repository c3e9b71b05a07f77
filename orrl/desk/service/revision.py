"""Loading a list, and merging a newer one into the day."""

import hashlib
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import Any

from pydantic import BaseModel, Field

from orrl.caselog.lists.daylist import DayList
from orrl.desk.day.case import Case
from orrl.desk.day.events import Booking, Entry, ListLoaded, ListRevised, standing
from orrl.desk.day.refusals import Impossible
from orrl.desk.day.state import DeskDay
from orrl.desk.service import list_file
from orrl.desk.service.desk import Desk
from orrl.scenario import ListedCase

_COMPARED = ("type", "room", "start", "surgeon", "procedure", "booked_minutes")
_FIXED = ("room_is_fixed", "start_is_fixed")


class Difference(BaseModel):
    case: str
    change: str = Field(description="added, changed, dropped, or kept if it is too late to change.")
    text: str


class Revision(BaseModel):
    differences: list[Difference]
    notes: list[str]
    event: ListRevised | None = Field(description="Post it to merge them. Null if there are none.")


class Loaded(BaseModel):
    entry: Entry
    notes: list[str]
    differences: list[Difference] = []


def load(
    desk: Desk, day: date, content: bytes, how: list_file.ListReading, by: str | None, merge: bool
) -> tuple[Loaded, bool]:
    """What was loaded, and whether it is new."""
    key, entries = f"list-{hashlib.sha256(content).hexdigest()[:16]}", desk.log(day).entries
    lists = [entries[n - 1] for n in standing(entries) if entries[n - 1].event.kind[:5] == "list_"]
    if lists and (lists[-1].event.id or "").startswith(key):
        return Loaded(entry=lists[-1], notes=[]), False
    if lists and not merge:
        raise Impossible(
            "This day has a list already. Add merge=true to merge this one into it, or undo that "
            "entry."
        )
    marks: dict[str, Any] = {"id": f"{key}-{len(entries)}", "by": by}
    if lists:
        found = revise(desk, day, content, how)
        if found.event is None:
            return Loaded(entry=lists[-1], notes=found.notes, differences=found.differences), False
        entry, is_new = desk.record(day, found.event.model_copy(update=marks))
        return Loaded(entry=entry, notes=found.notes, differences=found.differences), is_new
    listed = list_file.read_list(desk.scenario, content, day, desk.suite_files, how)
    plan, notes = list_file.plan_list(listed, list(listed.cases), day)
    cases = list_file.bookings(desk.scenario, plan, listed.procedures)
    entry, is_new = desk.record(day, ListLoaded(kind="list_loaded", cases=cases, **marks))
    return Loaded(entry=entry, notes=notes), is_new


def _where_it_is(day: DeskDay, listed: DayList, new: ListedCase) -> ListedCase:
    """A case that the file gives no place keeps the one it has, so nothing is planned afresh."""
    old, rooms = day.cases.get(list_file.tidy(new.label)), listed.scenario.room_names
    if old is None or old.booked_in_room is None:
        return new
    if max(new.room, new.booked_room) < 0 and day.room_name(old.booked_room) in rooms:
        new = replace(new, booked_room=rooms.index(day.room_names[old.booked_room]))
    if new.start < 0 and new.booked_slot is None:
        minutes = old.booked_in_room - day.clock.dawn
        new = replace(new, booked_slot=minutes / day.scenario.day.slot_minutes)
    return new


def _is_on_time(day: DeskDay, old: Case, in_room: float) -> bool:
    return abs((old.booked_in_room or 0) - in_room) < day.scenario.day.slot_minutes


def _changes(day: DeskDay, old: Case, new: Booking, in_room: float) -> Iterator[str]:
    for key in _COMPARED:
        was, is_now = old.booking.get(key), getattr(new, key)
        if key == "start":
            if _is_on_time(day, old, in_room):
                continue
            was, is_now = day.clock.text(old.booked_in_room or 0), day.clock.text(in_room)
        if was != is_now:
            was, is_now = (f"{v:g}" if isinstance(v, float) else v or "none" for v in (was, is_now))
            yield f"{key.replace('_', ' ')} from {was} to {is_now}"
    if any(old.booking.get(key, False) != getattr(new, key) for key in _FIXED):
        yield "what is fixed"


def revise(desk: Desk, on: date, content: bytes, how: list_file.ListReading) -> Revision:
    """Nothing is changed yet. What has started, and what came by another way, is left alone."""
    log = desk.log(on)
    day, listed = log.whole, list_file.read_list(desk.scenario, content, on, desk.suite_files, how)
    cases = [_where_it_is(day, listed, case) for case in listed.cases]
    plan, notes = list_file.plan_list(listed, cases, on)
    slots = {c.label: c.booked_slot for c in cases if c.booked_slot is not None and c.start < 0}
    slots = {list_file.tidy(label): slot for label, slot in slots.items()}
    differences, changed = [], []
    planned = list_file.bookings(desk.scenario, plan, listed.procedures)

    absent = [key for key in ("surgeon", "procedure") if not any(getattr(b, key) for b in planned)]

    def differs(name: str, change: str, text: str) -> None:
        differences.append(Difference(case=name, change=change, text=text))

    for new in planned:
        old, start = day.cases.get(new.case), day.clock.read(new.start)
        in_room = day.clock.minute(slots[new.case]) if new.case in slots else start
        if old:  # a file without a column says nothing about it
            new = new.model_copy(update={key: old.booking.get(key) for key in absent})
        if old and new.case not in slots and start == old.booking.get("start"):
            in_room = old.booked_in_room or start
        if old is None or old.booking.get("is_dropped"):
            place = f"{new.room or 'no room'}, {day.clock.text(in_room)}"
            differs(new.case, "added", f"{new.type}, {place}")
        elif not old.booking:
            differs(new.case, "kept", "it was entered at the desk")
            continue
        elif not (said := "; ".join(_changes(day, old, new, in_room))):
            continue
        elif old.status != "waiting":
            differs(new.case, "kept", f"it is {old.status}, so this is not taken: {said}")
            continue
        else:
            differs(new.case, "changed", said)
            if _is_on_time(day, old, in_room) and not old.booking.get("is_wheels_in"):
                # Only its setup may differ, which is no reason to take back a move by hand.
                new = new.model_copy(update={"start": day.clock.text(old.booking["start"])})
        changed.append(new)
    names = {new.case for new in planned}
    gone = [c for c in day.cases.values() if c.is_listed and not c.is_fed and c.name not in names]
    dropped = [case.name for case in gone if case.status == "waiting"]
    for case in gone:
        if case.status == "waiting":
            differs(case.name, "dropped", "it is no longer on the list")
        elif case.status != "cancelled":
            differs(case.name, "kept", f"it is no longer on the list, but is {case.status}")
    event = ListRevised(
        kind="list_revised", cases=tuple(changed), dropped=tuple(dropped), seen=len(log.entries)
    )
    return Revision(
        differences=differences, notes=notes, event=event if changed or dropped else None
    )
