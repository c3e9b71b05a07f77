"""The days' logs: reading each under the right scenario and clock, and adding to them."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date, datetime
from zoneinfo import ZoneInfo

from orrl.desk.concurrency import RightOfWay, SharedAnswers, lazily
from orrl.desk.day import events
from orrl.desk.day.clock import CLOCK_SKEW, Clock, day_at, instant_of, read_moment
from orrl.desk.day.events import Entry
from orrl.desk.day.replay import followed_by, replay
from orrl.desk.day.state import DeskDay
from orrl.desk.day.wider_scenario import Additions, additions_for, widened
from orrl.desk.log.kinds import kind_of
from orrl.desk.log.store import Kept, Store
from orrl.errors import InputError
from orrl.scenario import Scenario

MAX_ENTRIES = 10_000  # a day
DAYS_IN_MEMORY = 16


class Log:
    """One day's entries at one moment. It never changes, so it can be read without a lock."""

    def __init__(
        self, entries: list[Entry], kept: Kept, additions: Additions, clock: Clock
    ) -> None:
        self.entries, self.kept, self.additions, self.clock = entries, kept, additions, clock
        self._past: tuple[float, DeskDay] | None = None  # a backdated entry asks for it often

    @lazily
    def whole(self) -> DeskDay:
        return replay(self.clock, self.entries)

    def state(self, until: float) -> DeskDay:
        if until >= self.whole.latest:
            return self.whole
        if (past := self._past) is None or past[0] != until:
            past = self._past = until, replay(self.clock, self.entries, until)
        return past[1]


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
        self.past_writes = 0  # to days before today, each of which may change a handover
        self._logs: dict[date, Log] = {}
        self._usual = Kept(scenario, zone.key if zone else None)
        self._widened = SharedAnswers(64)
        self._simulated_day = [date.today(), *store.days()][-1]

    def today(self) -> date:
        if self.wall_clock is None:
            return self._simulated_day
        return day_at(self.scenario, self.wall_clock(), self.zone)

    def log(self, day: date) -> Log:
        if log := self._logs.get(day):
            return log
        with self.lock:
            if day not in self._logs:
                spare = [other for other in self._logs if other != self.today()]
                if len(spare) >= DAYS_IN_MEMORY:
                    del self._logs[spare[0]]
                self._logs[day] = self._loaded(day)
            return self._logs[day]

    def _loaded(self, day: date) -> Log:
        """A day that is over keeps its own scenario. Today and later days take the desk's."""
        kept = self.store.kept(day) if day < self.today() else None
        log = self.as_log(day, self.store.entries(day), kept or self._usual)
        if log.clock.shifts:
            for entry in (entry for entry in log.entries if entry.instant is None):
                entry.minute = _version_1_minute(log.clock, entry)
        return log

    def as_log(
        self, day: date, entries: list[Entry], kept: Kept, earlier: Additions | None = None
    ) -> Log:
        """`earlier` are the additions of all entries but the last, if they still hold."""
        additions = additions_for(kept.scenario, entries[-1:] if earlier else entries, earlier)

        def work_out() -> tuple[Scenario, Scenario]:
            others = [kept.scenario, *self.store.scenarios()] if additions.types else []
            # The first is held so that its id stays its own.
            return kept.scenario, widened(kept.scenario, additions, self.scenario, others)

        _, scenario = self._widened.get((id(kept.scenario), additions), work_out)
        clock = Clock(scenario, day, ZoneInfo(kept.zone) if kept.zone else None)
        return Log(entries, kept, additions, clock)

    def keep_scenario_of_old_days(self) -> None:
        """Version 1 kept none. A day that fits the desk's scenario is taken to have had it."""
        with self.lock, self.store.transaction():
            for day in self.store.days():
                if self.store.kept(day) is None:
                    additions = additions_for(self.scenario, self.store.entries(day))
                    if not (additions.rooms or additions.types or additions.surgeons):
                        self.store.keep(day, self._usual)

    def wall_instant(self) -> datetime | None:
        return instant_of(self.wall_clock(), self.zone) if self.wall_clock else None

    def wall_minute(self, log: Log) -> float | None:
        if self.wall_clock and log.clock.day == self.today():
            return log.clock.minute_of(self.wall_clock()) // 1
        return None

    def now(self, log: Log) -> float:
        """The time on the wall for today. Any other day stands at its latest event."""
        latest, wall = log.whole.latest, self.wall_minute(log)
        if wall is None:
            return max(latest, log.clock.dawn)
        return max(wall, latest) if latest <= wall + CLOCK_SKEW else wall

    def usual_minute(self, log: Log) -> float:
        """For an event without a time. On a day to come, it holds from that day's handover."""
        if log.clock.day > self.today():
            return max(log.clock.handover, log.whole.latest)
        return self.now(log)

    @contextmanager
    def writing(self) -> Iterator["Batch"]:
        """All that the block adds is saved and shown together, or none of it is."""
        with self.entering.claimed(), self.lock:
            batch = Batch(self)
            with self.store.transaction():
                yield batch
            self._logs |= batch.logs
            self.past_writes += any(day < self.today() for day in batch.logs)


class Batch:
    def __init__(self, journal: Journal) -> None:
        self.journal, self.logs, self.saved = journal, dict[date, Log](), list[Entry]()

    def log(self, day: date) -> Log:
        return self.logs.get(day) or self.journal.log(day)

    def tried(self, day: date, event: events.Event, minute: float, source: str | None) -> Log:
        """The log as it would be with this event added."""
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
            source=source,
            recorded_at=datetime.now().astimezone().isoformat(timespec="seconds"),
        )
        earlier = None if event.kind == "undone" else log.additions
        after = self.journal.as_log(day, [*log.entries, entry], log.kept, earlier)
        if after.additions == log.additions and (state := followed_by(log.whole, entry)):
            vars(after)["whole"] = state
        return after

    def save(self, log: Log) -> Entry:
        """The entry that `tried` added."""
        day, store = log.clock.day, self.journal.store
        kept = store.kept(day)
        if kept is None or kept.scenario is not log.kept.scenario or kept.zone != log.kept.zone:
            store.keep(day, log.kept)
        store.append(day, log.entries[-1])
        self.logs[day] = log
        self.saved.append(log.entries[-1])
        return log.entries[-1]

    def undo(self, day: date, entry: Entry, source: str) -> None:
        event = events.Amended(kind="undone", entry=entry.number, by=source)
        self.save(self.tried(day, event, entry.minute, source))


def _version_1_minute(clock: Clock, entry: Entry) -> float:
    """Version 1 counted wall-clock minutes. In a repeated hour, only an offset tells which."""
    given = entry.event.at or entry.recorded_at
    if "T" in given or " " in given:
        moment = read_moment(given)
        wall = moment.astimezone(clock.zone).replace(tzinfo=None)
        if moment.tzinfo and abs(wall - clock.on_the_wall(entry.minute)).total_seconds() < 60:
            return clock.minute_of(moment) // 1
    return clock.minute_of(clock.on_the_wall(entry.minute))
