"""A desk: it checks each event against the day so far, keeps it, and advises."""

import logging
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import cache
from typing import Any
from zoneinfo import ZoneInfo

from orrl.caselog.lists.daylist import name_place
from orrl.caselog.stored.suite_files import SuiteFiles
from orrl.desk.advice import reasons
from orrl.desk.advice.adviser import Adviser
from orrl.desk.advice.look_ahead import Thinking
from orrl.desk.advice.turns import Advice
from orrl.desk.history import events
from orrl.desk.history.events import Entry
from orrl.desk.history.refusals import AgainstTheRules, Impossible
from orrl.desk.log import checks
from orrl.desk.log.alerts import Alert
from orrl.desk.log.day_log import Log
from orrl.desk.log.journal import Batch, Journal
from orrl.desk.log.night import belongs_to_the_night
from orrl.desk.log.store import Store
from orrl.errors import InputError
from orrl.policies import Policy
from orrl.policies.experience import cautions
from orrl.sim import DaySource

logger = logging.getLogger("orrl.desk")
_WITHOUT_ADVICE = events.Amended | events.Listing | events.Declined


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
        is_shadow: bool = False,
    ) -> None:
        """A desk that `is_shadow` works its advice out, and shows none."""
        super().__init__(source.scenario, store, wall_clock, zone)
        self.source, self.policy, self.is_shadow = source, policy, is_shadow
        self.suite_files = suite_files or SuiteFiles()
        self.caution = " ".join(cautions({policy.name: policy}, self.scenario)) or None
        self.adviser = Adviser(source, policy, thinking, self.entering)
        self.faults: dict[str, str] = {}  # by kind of alert, for as long as each lasts
        self.drift_alerts: list[Alert] = []  # whoever keeps score sets them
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

    def note_that_it_runs(self) -> None:
        """So that a quiet week does not count as one without a desk."""
        with self.writing():
            self.note_use_of(self.today())

    def version(self, log: Log) -> str:
        parts = str(log.clock.day), str(len(log.entries)), f"{self.now(log):g}", log.elsewhere
        return "/".join(
            [*filter(None, parts), *self.faults, *(one.kind for one in self.drift_alerts)]
        )

    def advice(self, day: date, at: float | None = None) -> Advice:
        log = self.log(day)
        return self.adviser.advice(log, self.known_until(log) if at is None else at)

    def record(self, day: date, event: events.Event) -> tuple[Entry, bool]:
        """The entry, and whether it is new. A wrong event raises InputError, and is not kept."""
        with self.writing() as batch:
            days = self._days_for(day, event)
            event = self._with_known_surgeon(event, batch.log(days[0]))
            for other in days if event.id else ():
                entries = batch.log(other).entries
                if earlier := _same_id([e for e in entries if day in (other, e.posted_to)], event):
                    return earlier, False
            return self.entered(batch, days[0], event, day if day != days[0] else None), True

    def _with_known_surgeon(self, event: events.Event, log: Log) -> events.Event:
        """A name that differs from a known one only in its case or spacing is that one."""
        if not (given := getattr(event, "surgeon", None)):
            return event
        names = list(log.clock.scenario.surgeons)
        place = name_place(
            self.suite_files.pseudonyms([given], self.scenario)[given] or given, names
        )
        return event.model_copy(update={"surgeon": names[place]}) if place >= 0 else event

    def _days_for(self, day: date, event: events.Event) -> list[date]:
        """The event's own day comes first. Any other may hold an earlier post of it."""
        before = day - timedelta(1)
        if self.wall_clock is None or before > self.today():
            return [day]
        if before == self.today() and belongs_to_the_night(self, day, event):
            return [before]
        was_diverted = event.id and any(e.posted_to == day for e in self.log(before).entries)
        return [day, before] if was_diverted else [day]

    def entered(
        self, batch: Batch, day: date, event: events.Event, posted_to: date | None = None
    ) -> Entry:
        log = batch.log(day)
        checks.require_known_names(event, log.clock.scenario, self.scenario)
        checks.require_up_to_date(event, log)
        if event.kind in ("started", "in_room") and day > self.today():
            raise InputError(f"{day} has not begun. Until then its cases cannot start.")
        # Two, in the hour that the end of summer time repeats, or if another clock is ahead.
        if event.at is None:
            usual = self.usual_minute(log)
            *first, last = sorted({usual, self.known_until(log) if day == self.today() else usual})
        else:
            *first, last = log.clock.read_past(event.at, self.wall_minute(log))
        for minute in first:
            with suppress(Impossible):
                return self._entered_at(batch, log, event, minute, posted_to)
        return self._entered_at(batch, log, event, last, posted_to)

    def _entered_at(
        self, batch: Batch, log: Log, event: events.Event, minute: float, posted_to: date | None
    ) -> Entry:
        noted: dict[str, Any] = {}
        quick = cache(lambda: self.adviser.quick(log, minute))
        if not (self.is_shadow or isinstance(event, _WITHOUT_ADVICE)):
            shown = self.adviser.as_shown(log, minute, event.seen)
            noted["recommendations"] = quick().recommendations if shown is None else shown
            if shown is not None or self.adviser.recently_shown(log, minute):
                noted["followed"] = whether_followed(log, event, noted["recommendations"])
        with batch.attempt():
            entry = checks.entered(batch, log, event, minute, posted_to=posted_to, **noted)
            if isinstance(event, events.Started | events.InRoom) and not event.anyway:
                case = log.state(minute).cases[event.case]
                room = log.whole.room_number(event.room) if event.room else case.planned_room
                if log.whole.cases[event.case].status == "waiting" and (
                    objection := reasons.objection(quick().live, case, room)
                ):
                    raise AgainstTheRules(f"{event.case} should not start there: {objection}.")
        return entry


def whether_followed(
    log: Log, event: events.Event, shown: Sequence[events.Recommendation]
) -> bool | None:
    """None unless the event is a room's choice."""
    advised = {made.room: made.case for made in shown}
    if isinstance(event, events.Started | events.InRoom):
        case = log.whole.cases.get(event.case)
        if case and case.started is None:
            room = event.room or log.whole.room_name(case.planned_room)
            return advised[room] == event.case if room in advised else None
    return advised.get(event.room) is None if event.kind == "waited" else None


def _same_id(entries: list[Entry], event: events.Event) -> Entry | None:
    for earlier in entries:
        if earlier.event.id == event.id:
            if earlier.event != event:
                raise Impossible(f"Entry {earlier.number} has the id '{event.id}' already.")
            return earlier
    return None
