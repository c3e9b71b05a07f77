"""A day's log in words."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from pydantic import BaseModel, Field

from orrl.desk.day import events
from orrl.desk.day.clock import Clock
from orrl.desk.day.events import Event, standing, undoings
from orrl.desk.log.journal import Log
from orrl.desk.log.kinds import kind_of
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


_ENDINGS = {
    "until": " until {}",
    "before": ", before {}",
    "start": " for {}",
    "pin": ", and pinned",
}


def saying(event: Event, clock: Clock) -> str:
    fields: dict[str, Any] = {
        key: len(value) if isinstance(value, tuple) else value for key, value in event
    }
    for key in ("until", "start", "expected_end"):
        if "-" in (fields.get(key) or ""):
            with suppress(InputError):
                fields[key] = clock.text(clock.read(fields[key]))
    text = kind_of(event).words.format_map(fields)
    text += "".join(words.format(fields[key]) for key, words in _ENDINGS.items() if fields.get(key))
    return f"{text} in {event.room}" if event.kind == "booked" and event.room else text


def log_lines(log: Log) -> Iterator[LogLine]:
    times, undone = standing(log.entries), undoings(log.entries)
    for entry in log.entries:
        event, minute = entry.event, times.get(entry.number, entry.minute)
        if isinstance(event, events.Amended | events.Ticked):
            continue
        text, conflict = saying(event, log.clock), log.whole.conflicts.get(entry.number)
        if minute != entry.minute:
            text += f" (first entered as {log.clock.text(entry.minute)})"
        undoing = undone.get(entry.number)
        yield LogLine(
            number=entry.number,
            kind=event.kind,
            minute=minute,
            text=text,
            undone_by=undoing.number if undoing else None,
            followed=entry.followed,
            by=event.by,
            conflict=str(conflict) if conflict else None,
        )
