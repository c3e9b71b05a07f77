"""Giving visits to the entries of a database of version 1 or 2. No entry is changed.

In those a case belonged to one day's log, and the handover copied it to the next. So each day's
reference becomes a visit of its own, and nothing is carried from a day that was copied from.
"""

from datetime import date

from orrl.desk.history.clock import Clock, read_moment
from orrl.desk.history.events import FEED, HANDOVER, Entry, cases_named
from orrl.desk.history.page import ROOM
from orrl.desk.log.records import Records
from orrl.desk.log.store import Store


def _id(day: date, name: str) -> str:
    return f"{day}/1/{name}"


def _tie_entries(records: Records, day: date, entries: list[Entry]) -> set[str]:
    """The feed's times overruled a hand's, whenever they came. So they count as heard last."""

    def overruled(entry: Entry) -> bool:
        return entry.source == FEED and entry.event.kind in ("in_room", "finished")

    ids = set[str]()
    for entry in sorted(entries, key=overruled):
        event = entry.event
        names = [*cases_named(event), *filter(None, [getattr(event, "before", None)])]
        visits = {name: _id(day, name) for name in names}
        ids |= {*visits.values()}
        if event.kind == "room_closed" or event.kind == "room_reopened":
            visits = {event.room: ROOM + event.room}
        records.tie(day, entry.number, visits)
    return ids


def give_visits(store: Store, records: Records, today: date) -> None:
    db = store.db
    if db.execute("SELECT copied_until FROM about").fetchone()[0] is not None:
        return
    with records.transaction():
        last_run, copies = date.min, dict[str, date]()
        for day in store.days():
            entries = store.entries(day)
            ids = _tie_entries(records, day, entries)
            records.forget()
            records.settle(sorted(ids))
            copied = [entry for entry in records.page(day).standing if entry.source == HANDOVER]
            copies |= {name: day for entry in copied for name in cases_named(entry.event)}
            at_work = ("arrived", "started", "in_room", "room_closed")
            has_run = any(entry.event.kind in at_work for entry in entries)
            if day <= today and (has_run or any(records.visit(id).is_open for id in ids)):
                last_run = day
        for name, text in db.execute("SELECT reference, day FROM fed_cases").fetchall():
            day = max(date.fromisoformat(text), copies.get(name, date.min))
            db.execute("UPDATE messages SET visit = ? WHERE reference = ?", (_id(day, name), name))
        db.execute("UPDATE messages SET visit = '0/' || reference WHERE visit IS NULL")
        db.execute(
            "UPDATE unplaced SET subject = coalesce((SELECT 'case ' || visit FROM messages "
            "WHERE reference = substr(subject, 6)), subject) WHERE subject LIKE 'case %'"
        )
        db.execute("DROP TABLE fed_cases")
        db.execute("UPDATE about SET copied_until = ?", (str(last_run),))
        records.forget()


def version_1_minute(clock: Clock, entry: Entry) -> float:
    """Version 1 counted wall-clock minutes. In a repeated hour, only an offset tells which."""
    given = entry.event.at or entry.recorded_at
    if "T" in given or " " in given:
        moment = read_moment(given)
        wall = moment.astimezone(clock.zone).replace(tzinfo=None)
        if moment.tzinfo and abs(wall - clock.on_the_wall(entry.minute)).total_seconds() < 60:
            return clock.minute_of(moment) // 1
    return clock.minute_of(clock.on_the_wall(entry.minute))
