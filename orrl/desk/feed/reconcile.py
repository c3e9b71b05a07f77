"""Bringing the days' logs in line with where the feed now has a case."""

import math
from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta

from orrl.desk.day import events
from orrl.desk.day.case import Case
from orrl.desk.day.clock import DAY
from orrl.desk.day.events import FEED, Entry, cases_named, standing, undoings
from orrl.desk.feed.placing import Placement, Wanted
from orrl.desk.feed.tables import Unplaced
from orrl.desk.log.journal import Batch, Log
from orrl.desk.service.desk import Desk, note_whether_followed


def follow(
    desk: Desk, batch: Batch, name: str, placed: Placement, earlier: date | None
) -> Unplaced | None:
    """Put the case where the feed has it, or say why not. `earlier` is its day until now."""
    today, day = desk.today(), placed.day
    went_in = any(one.event.kind == "in_room" for one in placed.events)
    near = {today, today + timedelta(1)} if day and day >= today else set()
    others = sorted({*near, *filter(None, [earlier])} - {day})
    others = [other for other in others if name in batch.log(other).whole.cases]
    # If the feed did not bring it, the coordinator did, and the feed's urgency settles nothing.
    urgency = getattr(placed.events[0].event, "urgency", None) if earlier and day else None
    for other in () if went_in else others:
        is_for_later = day > max(today, other) if day else not earlier
        if doubt := _why_it_stays(batch.log(other), name, urgency, is_for_later):
            text = f"{doubt} on {other}, but the feed has it elsewhere."
            return Unplaced(problem=text, may_pass=True)
    sources = [batch.log(other) for other in sorted({*others, today}) if earlier != day]
    changes = list(_changes_by_hand(sources, name)) if others and day else []
    for other in others:
        _reconcile(desk, batch, other, name, _taking_off(desk, batch.log(other), name))
    if day:
        _reconcile(desk, batch, day, name, placed.events)
        for instant, event in changes:
            _enter_again(batch, day, instant, event)
    return None


def _by_hand(log: Log, name: str) -> list[Entry]:
    times = standing(log.entries)
    mine = (entry for entry in log.entries if entry.source is None and entry.number in times)
    return [entry for entry in mine if name in cases_named(entry.event)]


def _why_it_stays(log: Log, name: str, urgency: str | None, is_for_later: bool) -> str | None:
    """The feed takes neither a running case nor the coordinator's urgent one off the board."""
    case = log.whole.cases[name]
    if any(entry.event.kind in ("started", "in_room") for entry in _by_hand(log, name)):
        return "It was started by hand"
    if is_for_later and case.status == "waiting" and not case.is_elective:
        return None if case.urgency == urgency else f"It is waiting as {case.urgency}"
    return None


def _taking_off(desk: Desk, log: Log, name: str) -> list[Wanted]:
    """Undoing the feed's own entries is enough, unless a list or the coordinator put it there."""
    kinds = {entry.event.kind for entry in _by_hand(log, name)}
    was_put_there = kinds & {"list_loaded", "list_revised", "arrived"}
    if not was_put_there or kinds & {"cancelled", "started", "in_room"}:
        return []
    event = events.CaseEvent(kind="cancelled", case=name, by=FEED)
    return [Wanted("feed-elsewhere", event, desk.usual_minute(log))]


def _changes_by_hand(logs: Sequence[Log], name: str) -> Iterator[tuple[datetime, events.Event]]:
    """Those that still hold and do not depend on the day, each with its instant."""
    logs = [log for log in logs if name in log.whole.cases]
    for log in logs:
        for entry in _by_hand(log, name):
            event = _what_holds(logs[-1], logs[-1].whole.cases[name], entry.event)
            if event:
                update = {"id": None, "at": None, "seen": None}
                yield log.clock.instant(entry.minute), event.model_copy(update=update)


def _what_holds(log: Log, case: Case, event: events.Event) -> events.Event | None:
    if isinstance(event, events.UrgencyChanged):
        return event if event.urgency == case.urgency else None
    if isinstance(event, events.Held) and case.held_until:
        is_open = case.held_until == math.inf
        until = None if is_open else log.clock.instant(case.held_until).isoformat()
        return event.model_copy(update={"until": until})
    if isinstance(event, events.Described):
        now = {"surgeon": log.whole.surgeon_name(case.surgeon), "procedure": case.procedure}
        now_is = now | {"expected_minutes": case.expected_minutes}
        outdated = [key for key, value in now_is.items() if getattr(event, key) != value]
        return event.model_copy(update=dict.fromkeys(outdated))
    return None


def _enter_again(batch: Batch, day: date, instant: datetime, event: events.Event) -> None:
    log = batch.log(day)
    minute = max(log.clock.minute_of(instant), log.clock.handover - DAY)
    after = batch.tried(day, event, min(minute, batch.journal.usual_minute(log)), source=None)
    if len(after.entries) not in after.whole.conflicts:
        batch.save(after)


def _key(entry: Entry) -> str:
    return (entry.event.id or "").rpartition("-")[0]


def _reconcile(desk: Desk, batch: Batch, day: date, name: str, wanted: Sequence[Wanted]) -> None:
    """Undo what the feed no longer says, and add what is new. An undo by hand is respected."""
    entries = batch.log(day).entries
    undone = undoings(entries)
    ours = [e for e in entries if e.source == FEED and getattr(e.event, "case", "") == name]
    ours = [e for e in ours if e.number not in undone or undone[e.number].source is None]
    # Earlier bookings stay, since they tell which details the latest has changed.
    stays_booked = any(one.event.kind == "booked" for one in wanted)
    bookings = [entry.number for entry in ours if entry.event.kind == "booked" and stays_booked]
    current, keys = [e for e in ours if e.number not in bookings[:-1]], {one.key for one in wanted}
    for entry in current:
        if not (_key(entry) in keys or entry.number in (*bookings, *undone)):
            batch.undo(day, entry, FEED)
    for one in (one for one in wanted if one.key not in map(_key, current)):
        log = batch.log(day)
        event = one.event.model_copy(update={"id": f"{one.key}-{len(log.entries)}"})
        after = batch.tried(day, event, one.minute, FEED)
        if event.kind == "booked" and len(after.entries) in after.whole.skipped:
            raise after.whole.conflicts[len(after.entries)]
        if event.kind == "in_room" and (advice := desk.adviser.recent(log, one.minute)):
            shown = advice.recommendations
            if event.room in [made.room for made in shown]:
                note_whether_followed(log, after.entries[-1], shown)
        batch.save(after)
