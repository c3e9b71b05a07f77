"""A desk: it checks each event against the day so far, keeps it, and advises."""

import logging
import sqlite3
import threading
from collections.abc import Callable
from datetime import date, datetime, timedelta
from functools import cache
from zoneinfo import ZoneInfo

from orrl.caselog.stored.suite_files import SuiteFiles
from orrl.desk.advice import reasons
from orrl.desk.advice.adviser import Adviser
from orrl.desk.advice.look_ahead import Thinking
from orrl.desk.advice.turns import Advice
from orrl.desk.day import events
from orrl.desk.day.events import Entry
from orrl.desk.day.refusals import AgainstTheRules, Impossible
from orrl.desk.log import checks
from orrl.desk.log.handover import hand_over
from orrl.desk.log.journal import Batch, Journal, Log
from orrl.desk.log.night import belongs_to_the_night
from orrl.desk.log.store import Store
from orrl.errors import InputError
from orrl.policies import Policy
from orrl.policies.experience import cautions
from orrl.sim import DaySource

logger = logging.getLogger("orrl.desk")


class Desk(Journal):
    def __init__(
        self,
        source: DaySource,
        policy: Policy,
        store: Store,
        wall_clock: Callable[[], datetime] | None = datetime.now,
        suite_files: SuiteFiles | None = None,
        thinking: Thinking | None = None,
        zone: ZoneInfo | None = None,
    ) -> None:
        super().__init__(source.scenario, store, wall_clock, zone)
        self.source, self.policy = source, policy
        self.suite_files = suite_files or SuiteFiles()
        self.caution = " ".join(cautions({policy.name: policy}, self.scenario)) or None
        self.adviser = Adviser(source, policy, thinking, self.entering)
        self.faults: dict[str, str] = {}  # by kind of alert, for as long as each lasts
        self._handed_over: tuple[date, int] | None = None
        self._faults_lock = threading.Lock()

    def note_fault(self, kind: str, text: str | None) -> None:
        """Every screen shows it. It is logged when it begins and when it ends."""
        with self._faults_lock:
            if text and text != self.faults.get(kind):
                logger.error(text)
                self.faults = self.faults | {kind: text}
            elif not text and kind in self.faults:
                logger.warning("The %s is in order again.", kind)
                self.faults = {key: said for key, said in self.faults.items() if key != kind}

    def note_failure(self, error: Exception) -> None:
        self.note_fault("disk", f"Entries may not be saved: the database failed ({error}).")

    def check_disk(self) -> None:
        with self.lock:
            trouble = self.store.trouble()
        self.note_fault("disk", trouble and f"Entries may not be saved: {trouble}.")

    @property
    def needs_handover(self) -> bool:
        return self.wall_clock is not None and self._handed_over != (self.today(), self.past_writes)

    def hand_over(self, again: bool = False) -> None:
        """Bring in what yesterday left unfinished. After a failure, only if asked `again`."""
        with self.lock:
            if not (self.needs_handover or (again and "handover" in self.faults)):
                return
            today, fault = self.today(), None
            try:
                with self.writing() as batch:
                    hand_over(batch, today)
            except (InputError, sqlite3.Error, ValueError) as error:
                fault = (
                    f"The handover to {today} failed: {error}. Cases from the day before may be "
                    "missing here. Open that day, and check."
                )
            self.note_fault("handover", fault)
            self._handed_over = today, self.past_writes

    def version(self, log: Log, now: float) -> str:
        return "/".join([str(log.clock.day), str(len(log.entries)), f"{now:g}", *self.faults])

    def advice(self, day: date, at: float | None = None) -> Advice:
        log = self.log(day)
        return self.adviser.advice(log, self.now(log) if at is None else at)

    def record(self, day: date, event: events.Event) -> tuple[Entry, bool]:
        """The entry, and whether it is new. A wrong event raises InputError, and is not kept."""
        with self.writing() as batch:
            days = self._days_for(day, event)
            for other in days if event.id else ():
                entries = batch.log(other).entries
                if earlier := _same_id([e for e in entries if day in (other, e.posted_to)], event):
                    return earlier, False
            log = self._checked(batch, days[0], event)
            log.entries[-1].posted_to = day if day != days[0] else None
            entry = batch.save(log)
        self.hand_over()
        return entry, True

    def _days_for(self, day: date, event: events.Event) -> list[date]:
        """The event's own day comes first. Any other may hold an earlier post of it."""
        before = day - timedelta(1)
        if self.wall_clock is None or before > self.today():
            return [day]
        if before == self.today() and belongs_to_the_night(self, day, event):
            return [before]
        was_diverted = event.id and any(e.posted_to == day for e in self.log(before).entries)
        return [day, before] if was_diverted else [day]

    def _checked(self, batch: Batch, day: date, event: events.Event) -> Log:
        log = batch.log(day)
        checks.require_known_names(event, log.clock.scenario, self.scenario)
        checks.require_up_to_date(event, log)
        if isinstance(event, events.Amended):
            checks.require_amendable(event, log)
        if event.kind in ("started", "in_room") and day > self.today():
            raise InputError(f"{day} has not begun. Until then its cases cannot start.")
        if event.at is None:
            minutes = [self.usual_minute(log)]
        else:
            minutes = log.clock.read_past(event.at, self.wall_minute(log))
        for minute in minutes:  # two, in the hour that the end of summer time repeats
            after = batch.tried(day, event, minute, source=None)
            try:
                checks.require_no_new_conflict(log, after)
                break
            except Impossible:
                if minute == minutes[-1]:
                    raise
        if not isinstance(event, events.Amended | events.Listing):
            self._note_advice(log, after.entries[-1])
        return after

    def _note_advice(self, log: Log, entry: Entry) -> None:
        event, shown = entry.event, self.adviser.as_shown(log, entry.minute, entry.event.seen)
        quick = cache(lambda: self.adviser.quick(log, entry.minute))
        if isinstance(event, events.Started | events.InRoom) and not event.anyway:
            state = log.state(entry.minute)
            if (case := state.cases[event.case]).status == "waiting":
                room = state.room_number(event.room) if event.room else case.planned_room
                if objection := reasons.objection(quick().live, case, room):
                    raise AgainstTheRules(f"{event.case} should not start there: {objection}.")
        if shown is None:
            shown = quick().recommendations
        note_whether_followed(log, entry, shown)


def note_whether_followed(log: Log, entry: Entry, shown: list[events.Recommendation]) -> None:
    event, advised = entry.event, {made.room: made.case for made in shown}
    entry.recommendations = shown
    if isinstance(event, events.Started | events.InRoom):
        case = log.state(entry.minute).cases.get(event.case)
        if case and case.started is None:
            room = event.room or log.whole.room_name(case.planned_room)
            entry.followed = advised.get(room or "") == event.case
    elif event.kind == "waited":
        entry.followed = advised.get(event.room) is None


def _same_id(entries: list[Entry], event: events.Event) -> Entry | None:
    for earlier in entries:
        if earlier.event.id == event.id:
            if earlier.event != event:
                raise Impossible(f"Entry {earlier.number} has the id '{event.id}' already.")
            return earlier
    return None
