"""The days' logs: reading each under the right scenario and clock, and adding to them."""

import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import date, datetime
from typing import Any
from zoneinfo import ZoneInfo

from orrl.desk.concurrency import RightOfWay, SharedAnswers
from orrl.desk.day.view import Contents
from orrl.desk.day.wider_scenario import MOST_ADDED_TYPES, additions_for, usual_urgency, widened
from orrl.desk.history import events
from orrl.desk.history.clock import CLOCK_SKEW, Clock, day_at, instant_of
from orrl.desk.history.events import FEED, Entry, cases_named
from orrl.desk.history.page import ROOM, Mention, Page
from orrl.desk.log.day_log import Log, by_name, is_carried
from orrl.desk.log.kinds import kind_of
from orrl.desk.log.records import Records
from orrl.desk.log.store import Kept, Store
from orrl.desk.log.upgrade import give_visits, version_1_minute
from orrl.errors import InputError
from orrl.scenario import Scenario
from orrl.scenario.consistency import MAX_CASES

MAX_ENTRIES = 10_000  # a day
DAYS_IN_MEMORY = 16


class Journal:
    """Without a `wall_clock`, as in the demo, time is that of the latest event."""

    def __init__(
        self,
        scenario: Scenario,
        store: Store,
        wall_clock: Callable[[], datetime] | None,
        zone: ZoneInfo | None = None,
    ) -> None:
        self.scenario, self.store, self.wall_clock, self.zone = scenario, store, wall_clock, zone
        self.lock, self.entering = threading.RLock(), RightOfWay(patience=0.03)
        self._logs: dict[date, Log] = {}  # of what is committed, for readers without the lock
        self._usual = Kept(scenario, zone.key if zone else None)
        self._widened = SharedAnswers(64)
        self._simulated_day = [date.today(), *store.days()][-1]
        self._logs_are_of = self.today()
        self.records = Records(store, self._page)
        give_visits(store, self.records, self.today())

    def today(self) -> date:
        if self.wall_clock is None:
            return self._simulated_day
        return day_at(self.scenario, self.wall_clock(), self.zone)

    def kept(self, day: date) -> Kept:
        """A day that is over keeps its own scenario. Today and later days take the desk's."""
        return (self.store.kept(day) if day < self.today() else None) or self._usual

    def _page(self, day: date, entries: list[Entry], mentions: dict[int, Mention]) -> Page:
        kept = self.kept(day)
        clock = Clock(kept.scenario, day, ZoneInfo(kept.zone) if kept.zone else None)
        if clock.shifts:
            for entry in (entry for entry in entries if entry.instant is None):
                entry.minute = version_1_minute(clock, entry)

        def urgency_of(name: str, was_listed: bool) -> str:
            others = () if name in kept.scenario.types else (self.scenario, *self.store.scenarios())
            return usual_urgency([kept.scenario, *others], name, was_listed)

        return Page(clock, entries, mentions, urgency_of)

    def log(self, day: date) -> Log:
        if self._logs_are_of == self.today() and (log := self._logs.get(day)):
            return log
        with self.lock:
            if self._logs_are_of != self.today() or len(self._logs) >= DAYS_IN_MEMORY:
                self._logs, self._logs_are_of = {}, self.today()
            if day not in self._logs:
                self._logs[day] = self.read(day)
            return self._logs[day]

    def read(self, day: date) -> Log:
        """Afresh, with the lock held."""
        records, kept, today = self.records, self.kept(day), self.today()
        since = records.carried_from(day, today)
        page, present = records.page(day), dict.fromkeys(records.on(day, since))
        absent = map(records.visit, page.visit_ids - present.keys())
        gone = [visit for visit in absent if visit.was_put_on(day)]
        visits = by_name(map(records.visit, present), gone, day)
        contents = Contents(
            page,
            visits,
            gone={name for name, visit in visits.items() if visit.id not in present},
            closed=records.left_closed(day, since, kept.scenario.room_names) if since < day else (),
            has_come=day <= today,
            is_over=day < today,
        )
        additions = additions_for(kept.scenario, visits.values(), page.standing)

        def work_out() -> tuple[Scenario, Scenario]:
            others = [kept.scenario, *self.store.scenarios()] if additions.types else []
            # The first is held so that its id stays its own.
            return kept.scenario, widened(kept.scenario, additions, self.scenario, others)

        _, scenario = self._widened.get((id(kept.scenario), additions), work_out)
        retired = {*additions.rooms} - {*self.scenario.room_names}
        return Log(contents, kept, additions, Clock(scenario, day, page.clock.zone), retired)

    def note_use_of(self, day: date) -> None:
        self.records.note_run(self.today())
        kept, stored = self.kept(day), self.store.kept(day)
        if stored is None or stored.scenario is not kept.scenario or stored.zone != kept.zone:
            self.store.keep(day, kept)

    def keep_scenario_of_old_days(self) -> None:
        """Version 1 kept none. A day that fits the desk's scenario is taken to have had it."""
        with self.lock, self.store.transaction():
            for day in self.store.days():
                if self.store.kept(day) is None and not any(self.read(day).additions[:3]):
                    self.store.keep(day, self._usual)

    def wall_instant(self) -> datetime | None:
        return instant_of(self.wall_clock(), self.zone) if self.wall_clock else None

    def wall_minute(self, log: Log) -> float | None:
        if self.wall_clock and log.clock.day == self.today():
            return log.clock.minute_of(self.wall_clock()) // 1
        return None

    def now(self, log: Log) -> float:
        """The time on the wall for today. Any other day stands at its latest event."""
        wall = self.wall_minute(log)
        return max(log.latest, log.clock.dawn) if wall is None else wall

    def known_until(self, log: Log) -> float:
        """Now, or a few minutes later if another system's clock has already got there."""
        now = self.now(log)
        return log.latest if now < log.latest <= now + CLOCK_SKEW else now

    def usual_minute(self, log: Log) -> float:
        """For an event without a time. On a day to come, it holds from that day's handover."""
        if log.clock.day > self.today():
            return max(log.clock.handover, log.latest)
        return self.now(log)

    @contextmanager
    def writing(self) -> Iterator["Batch"]:
        """All that the block adds is saved and shown together, or none of it is."""
        with self.entering.claimed(), self.lock:
            batch = Batch(self)
            with self.records.transaction():
                yield batch
            if batch.saved:
                self._logs, self._logs_are_of = batch.logs, batch.today

    @contextmanager
    def rehearsing(self) -> Iterator["Batch"]:
        """Nothing that the block adds is kept."""
        with suppress(_Rehearsed), self.writing() as batch:
            yield batch
            raise _Rehearsed


class _Rehearsed(Exception):
    pass


class Batch:
    def __init__(self, journal: Journal) -> None:
        self.journal, self.records, self.today = journal, journal.records, journal.today()
        self.logs, self.saved = dict[date, Log](), list[Entry]()

    def log(self, day: date) -> Log:
        if not self.saved:
            return self.journal.log(day)
        if day not in self.logs:
            self.logs[day] = self.journal.read(day)
        return self.logs[day]

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """If the block fails, what it added is taken away, and the rest of the batch stands."""
        logs, saved = self.logs, list(self.saved)
        try:
            with self.records.transaction():
                yield
        except BaseException:
            self.logs, self.saved = logs, saved
            raise

    def booked_visit(self, log: Log, name: str) -> str:
        """Lists reuse references from day to day, but a theatre system's is one visit's."""
        day, visit = log.clock.day, log.visits.get(name)
        if visit and not is_carried(visit, day):
            return visit.id
        fed = (one for one in self.records.named(name) if "day" in one.bookings[FEED])
        ahead = (one for one in fed if one.status == "waiting" and one.days)
        near = (one.id for one in ahead if one.days and one.days[1] >= min(day, self.today))
        return next(near, None) or self.records.new_id(day, name)

    def _visits_of(self, log: Log, event: events.Event) -> dict[str, str]:
        if event.kind == "room_closed" or event.kind == "room_reopened":
            return {event.room: ROOM + event.room}
        if isinstance(event, events.Listing):
            return {name: self.booked_visit(log, name) for name in cases_named(event)}
        if isinstance(event, events.Arrived):
            return {event.case: self.records.new_id(log.clock.day, event.case)}
        names = [*cases_named(event), *filter(None, [getattr(event, "before", None)])]
        return {name: log.visits[name].id for name in names}

    def add(
        self,
        day: date,
        event: events.Event,
        minute: float,
        visits: Mapping[str, str] | None = None,
        **more: Any,
    ) -> Entry:
        """Without `visits`, its cases are those that have these names on that day."""
        kind_of(event)  # fails now, since an entry that is saved cannot be removed
        log = self.log(day)
        if len(log.entries) >= MAX_ENTRIES:
            raise InputError(f"A day is limited to {MAX_ENTRIES:,} entries.")
        entry = Entry(
            number=len(log.entries) + 1,
            event=event,
            minute=minute,
            instant=log.clock.instant(minute).isoformat(timespec="seconds"),
            day=day,
            recorded_at=datetime.now().astimezone().isoformat(timespec="seconds"),
            **more,
        )
        self.journal.note_use_of(day)
        self.records.add(day, entry, self._visits_of(log, event) if visits is None else visits)
        self.records.settle(log.page.amended_by(event).visits.values())
        self.logs, self.saved = {}, [*self.saved, entry]
        self._require_room_for_it(log, self.log(day))
        return entry

    def undo(self, day: date, number: int, source: str | None, by: str | None) -> None:
        event = events.Amended(kind="undone", entry=number, by=by)
        self.add(day, event, self.log(day).entries[number - 1].minute, source=source)

    @staticmethod
    def _require_room_for_it(before: Log, after: Log) -> None:
        if len(after.visits) > max(MAX_CASES, len(before.visits)):
            raise InputError(f"A day is limited to {MAX_CASES:,} cases.")
        had, has = (len(log.additions.types + log.additions.variants) for log in (before, after))
        if has > max(MOST_ADDED_TYPES, had):
            raise InputError(
                f"A day is limited to {MOST_ADDED_TYPES} types beside the scenario's own."
            )
