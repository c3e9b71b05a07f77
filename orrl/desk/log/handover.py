"""What a day takes over from the one before.

That is a case in a room, an urgent one still waiting, and a closed room. If the earlier day is
corrected later, what was carried over follows it.
"""

import hashlib
import math
import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any

from orrl.desk.day import events
from orrl.desk.day.case import Case
from orrl.desk.day.clock import DAY, Clock
from orrl.desk.day.events import HANDOVER, AnyEvent, Entry, undoings
from orrl.desk.day.state import DeskDay
from orrl.desk.log.journal import Batch, Log

LONGEST_GAP = 7  # days without a desk, over which it still reaches back

Step = tuple[float, dict[str, Any]]  # a minute of the earlier day, and an event


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:12]


def _steps_of(day: DeskDay, case: Case, today: Clock) -> Iterator[Step]:
    def if_still_near(minute: float | None) -> str | None:
        if minute is None or minute == math.inf:
            return None
        instant = day.clock.instant(minute)
        return instant.isoformat() if today.minute_of(instant) > today.handover - DAY else None

    came = case.due if case.started is None else min(case.due, case.started)
    is_usual = case.urgency == day.urgency_of(case.type_name)
    has_length = case.booked_minutes or case.expected_minutes
    arrival = {
        "kind": "arrived",
        "type": case.type_name,
        "urgency": None if is_usual else case.urgency,
        "surgeon": day.surgeon_name(case.surgeon),
        "procedure": case.procedure,
        "expected_minutes": min(DAY, day.expected_minutes(case)) if has_length else None,
    }
    if case.started is None:
        yield came, arrival | {"room": day.room_name(case.planned_room)}
        if case.is_pinned:
            yield came, {"kind": "pinned"}
        until = if_still_near(case.held_until)
        if case.held_until == math.inf or (until and case.is_held(came)):
            yield came, {"kind": "held", "until": until}
        return
    yield came, arrival
    yield case.started, {"kind": "started", "room": day.room_names[case.room], "anyway": True}
    if case.in_room is not None:
        yield case.in_room, {"kind": "in_room"}
    if case.finished is not None:
        yield case.finished, {"kind": "finished", "no_bed": True}
    elif end := if_still_near(case.expected_end):
        yield case.started, {"kind": "end_revised", "expected_end": end}


def unfinished(day: DeskDay, today: Clock) -> dict[tuple[str, str], list[Step]]:
    """By what each is about: ("case", its reference) or ("room", its name)."""
    left = {
        ("case", case.name): list(_steps_of(day, case, today))
        for case in day.cases.values()
        if (case.status in ("running", "blocked") and case.displaced is None)
        or (case.status == "waiting" and not case.is_elective)
    }
    for room, minute in day.closed_at.items():
        left["room", day.room_names[room]] = [(minute, {"kind": "room_closed"})]
    return left


def _carried(log: Log, source: date) -> dict[str, list[Entry]]:
    """The entries that came from that day, by the digest of what they are about."""
    found = defaultdict(list)
    for entry in log.entries:
        key = (entry.event.id or "").removeprefix(f"carried-{source}-")
        if entry.source == HANDOVER and key != (entry.event.id or ""):
            found[key.split("-")[0]].append(entry)
        elif key != entry.event.id and re.fullmatch(r"\d+-[as]", key):  # as version 1 named them
            found[_digest(("case", getattr(entry.event, "case", "")))].append(entry)
    return found


def _is_taken_up(log: Log, carried: list[Entry]) -> bool:
    """Whether someone has since undone it, or has entered what became of it."""
    undone = undoings(log.entries)
    if any(e.number in undone and undone[e.number].source is None for e in carried):
        return True
    if any(entry.source is None for entry in carried):
        return True
    subject = carried[0].event
    field = "case" if hasattr(subject, "case") else "room"
    kinds = {"started", "in_room", "finished", "bed_found", "cancelled"}
    return any(
        entry.source is None
        and entry.number not in undone
        and entry.event.kind in (kinds if field == "case" else {"room_reopened"})
        and getattr(entry.event, field, None) == getattr(subject, field)
        for entry in log.entries[carried[0].number :]
    )


def carry_over(batch: Batch, source: date, day: date) -> None:
    """Bring `day` in line with what `source` left unfinished. Doing so again changes nothing."""
    earlier, log = batch.log(source).whole, batch.log(day)
    wanted = {_digest(key): (key, steps) for key, steps in unfinished(earlier, log.clock).items()}
    carried, undone = _carried(log, source), undoings(log.entries)
    for digest in dict.fromkeys([*wanted, *carried]):
        (field, name), steps = wanted.get(digest, (("", ""), []))
        key, had = f"carried-{source}-{digest}-{_digest(steps)}", carried.get(digest, [])
        if had and _is_taken_up(log, had):
            continue
        current = [entry for entry in had if entry.number not in undone]
        if current and all((entry.event.id or "").startswith(key) for entry in current):
            continue
        for entry in current:
            batch.undo(day, entry, HANDOVER)
        namesake = batch.log(day).whole.cases.get(name) if field == "case" else None
        if namesake and not namesake.is_fed:
            name = f"{name[:180]} (from {source})"
        for minute, step in steps:
            instant, number = earlier.clock.instant(minute), len(batch.log(day).entries)
            marks = {"id": f"{key}-{number}", "at": instant.isoformat(), "by": HANDOVER}
            event: events.Event = AnyEvent.model_validate(step | marks | {field: name}).root
            batch.save(batch.tried(day, event, log.clock.minute_of(instant), HANDOVER))


def _has_begun(log: Log) -> bool:
    """False if the day has only bookings and other entries that were made in advance."""
    under_way = ("arrived", "started", "in_room")
    has_work = any(e.source == HANDOVER or e.event.kind in under_way for e in log.entries)
    return has_work or bool(unfinished(log.whole, log.clock))


def hand_over(batch: Batch, today: date) -> None:
    """To today from the last day on which the desk ran, and along the handovers before that."""
    stored = batch.journal.store.days(today - timedelta(LONGEST_GAP), today - timedelta(1))
    days = [day for day in stored if _has_begun(batch.log(day))]
    for day in [*days, today]:
        earlier = [other for other in stored if other < day]
        sources = {other for other in earlier if _carried(batch.log(day), other)}
        if day == today:
            sources |= set(days[-1:])
        for source in sorted(sources):
            carry_over(batch, source, day)
