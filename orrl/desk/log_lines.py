"""A day's log in words."""

from contextlib import suppress

from pydantic import BaseModel, Field

from orrl.desk import events
from orrl.desk.clock import Clock
from orrl.desk.events import Event, standing, undoings
from orrl.desk.journal import Log
from orrl.errors import InputError


class LogLine(BaseModel):
    number: int
    kind: str
    minute: float
    text: str
    undone_by: int | None
    followed: bool | None
    by: str | None = None
    conflict: str | None = Field(default=None, description="If another entry contradicts it.")


_SAYINGS = {
    "arrived": "{case} arrived ({type})",
    "booked": "{case} booked",
    "described": "{case} has new details",
    "urgency_changed": "{case} is now {urgency}",
    "held": "{case} held",
    "released": "{case} released",
    "moved": "{case} moved to {room}",
    "pinned": "{case} pinned",
    "unpinned": "{case} unpinned",
    "surgeon_away": "{surgeon} away",
    "surgeon_back": "{surgeon} back",
    "started": "{case} started in {room}",
    "in_room": "{case} in the room",
    "finished": "{case} finished",
    "bed_found": "{case} got a bed",
    "cancelled": "{case} cancelled",
    "end_revised": "{case} expected to end at {expected_end}",
    "room_closed": "{room} closed",
    "room_reopened": "{room} reopened",
    "room_extended": "{room} stays open",
    "waited": "{room} left to wait",
    "undone": "entry {entry} undone",
    "corrected": "entry {entry} corrected",
    "ticked": "time moved on",
}
_ENDINGS = {
    "until": " until {}",
    "before": ", before {}",
    "start": " for {}",
    "pin": ", and pinned",
}


def saying(event: Event, clock: Clock) -> str:
    if isinstance(event, events.ListLoaded):
        return f"List of {len(event.cases)} cases loaded"
    if isinstance(event, events.ListRevised):
        return f"List revised: {len(event.cases)} added or changed, {len(event.dropped)} taken off"
    fields = dict(event)
    for key in ("until", "start", "expected_end"):
        if "-" in (fields.get(key) or ""):
            with suppress(InputError):
                fields[key] = clock.text(clock.read(fields[key]))
    text = _SAYINGS[event.kind].format_map(fields)
    text += "".join(words.format(fields[key]) for key, words in _ENDINGS.items() if fields.get(key))
    return f"{text} in {event.room}" if event.kind == "booked" and event.room else text


def log_lines(log: Log) -> list[LogLine]:
    times, undone, lines = standing(log.entries), undoings(log.entries), []
    for entry in log.entries:
        event, minute = entry.event, times.get(entry.number, entry.minute)
        if isinstance(event, events.Amended | events.Ticked):
            continue
        text, conflict = saying(event, log.clock), log.whole.conflicts.get(entry.number)
        if minute != entry.minute:
            text += f" (first entered as {log.clock.text(entry.minute)})"
        undoing = undone.get(entry.number)
        lines.append(
            LogLine(
                number=entry.number,
                kind=event.kind,
                minute=minute,
                text=text,
                undone_by=undoing.number if undoing else None,
                followed=entry.followed,
                by=event.by,
                conflict=str(conflict) if conflict else None,
            )
        )
    return lines
