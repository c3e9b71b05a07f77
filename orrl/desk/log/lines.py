"""A day's log in words."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from pydantic import BaseModel, Field

from orrl.desk.history import events
from orrl.desk.history.clock import Clock
from orrl.desk.history.events import Event
from orrl.desk.log.day_log import Log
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
    case: str | None = None
    corrected_by: int | None = Field(default=None, description="The entry that gave its time.")
    declined: str | None = Field(default=None, description="Why the advice was not followed.")


_ENDINGS = {
    "until": " until {}",
    "before": ", before {}",
    "start": " for {}",
    "pin": ", and pinned",
}


def saying(event: Event, clock: Clock) -> str:
    fields: dict[str, Any] = {
        key: len(value) if isinstance(value, tuple) else value for key, value in vars(event).items()
    }
    for key in ("until", "start", "expected_end"):
        if "-" in (fields.get(key) or ""):
            with suppress(InputError):
                fields[key] = clock.text(clock.read(fields[key]))
    text = kind_of(event).words.format_map(fields).replace("List of 1 cases", "List of 1 case")
    text += "".join(words.format(fields[key]) for key, words in _ENDINGS.items() if fields.get(key))
    return f"{text} in {event.room}" if event.kind == "booked" and event.room else text


def _replaced(log: Log) -> dict[int, str]:
    """The entries whose wheels-in or wheels-out a later one has changed, by their numbers."""
    found = {}
    for visit in log.visits.values():
        for word in visit.words if visit.beginning else ():
            latest = visit.standing[word.fact]
            is_changed = word.fact in ("in_room", "left") and word.value != latest.value
            if is_changed and word.said.day == log.clock.day and word.value and latest.value:
                time = log.clock.text(log.clock.minute_at(latest.value))
                found[word.said.entry.number] = f"A later entry has it at {time}."
    return found


def log_lines(log: Log) -> Iterator[LogLine]:
    page, replaced = log.page, _replaced(log)
    names = {visit.id: name for name, visit in log.visits.items()}
    remarks = [(entry.event, entry.number) for entry in page.standing]
    corrections = {event.entry: n for event, n in remarks if event.kind == "corrected"}
    reasons = {event.entry: event.reason for event, _ in remarks if event.kind == "declined"}
    for entry in log.entries:
        event, number = entry.event, entry.number
        if isinstance(event, events.Amended | events.Ticked | events.Declined):
            continue
        text, minute = saying(event, log.clock), page.times.get(number, entry.minute)
        conflict = log.whole.conflicts.get((log.clock.day, number)) or replaced.get(number)
        if minute != entry.minute:
            text += f" (first entered as {log.clock.text(entry.minute)})"
        elif number in replaced:
            text += " (replaced)"
        undoing, mention = page.undone.get(number), page.mentions.get(number)
        visit = mention.visits.get(getattr(event, "case", "")) if mention else None
        yield LogLine(
            number=number,
            kind=event.kind,
            minute=minute,
            text=text,
            undone_by=undoing.number if undoing else None,
            followed=entry.followed,
            by=event.by,
            conflict=str(conflict) if conflict else None,
            case=names.get(visit or ""),
            corrected_by=corrections.get(number),
            declined=reasons.get(number),
        )
