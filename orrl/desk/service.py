"""A desk: it checks each event against the day so far, keeps it, and advises."""

import threading
from collections.abc import Callable
from contextlib import suppress
from datetime import date, datetime, timedelta

from orrl.caselog.companions import Companions
from orrl.desk import board, events, reasons
from orrl.desk.advice import Advice
from orrl.desk.clock import Clock, day_at
from orrl.desk.day import AgainstTheRules, DeskDay, Impossible, standing
from orrl.desk.events import Entry
from orrl.desk.handover import carried_over
from orrl.desk.store import Store
from orrl.errors import InputError
from orrl.policies import Policy, play
from orrl.policies.experience import caution
from orrl.policies.look_ahead import base_of
from orrl.scenario.fields import clock_text
from orrl.sim import DaySource

MAX_ENTRIES = 10_000  # a day
CLOCK_SKEW = 5  # minutes by which another system's clock may be ahead
DAYS_IN_MEMORY = 8


class Desk:
    """Without a `wall_clock`, as in the demo, time is that of the latest event."""

    def __init__(
        self,
        source: DaySource,
        policy: Policy,
        store: Store,
        wall_clock: Callable[[], datetime] | None = datetime.now,
        companions: Companions | None = None,
    ) -> None:
        self.source, self.scenario, self.policy = source, source.scenario, policy
        self.companions = companions or Companions()
        self.caution = caution(policy, self.scenario)
        self.store, self.wall_clock = store, wall_clock
        self.lock = threading.RLock()
        self._logs: dict[date, list[Entry]] = {}
        self._handed_over: date | None = None
        self._simulated_day = [date.today(), *store.days()][-1]

    def today(self) -> date:
        return day_at(self.scenario, self.wall_clock()) if self.wall_clock else self._simulated_day

    def hand_over(self) -> None:
        """Once a day, bring in what yesterday left unfinished."""
        with self.lock:
            today = self.today()
            if self.wall_clock is None or self._handed_over == today:
                return
            with suppress(InputError):  # yesterday was kept under another scenario
                for event in carried_over(self.state(today - timedelta(1))):
                    with suppress(InputError):  # today has a case of that name already
                        self.record(today, event)
            self._handed_over = today

    def warm_up(self) -> None:
        """Compile the kernel, and find out now if today's log does not fit the scenario."""
        play(base_of(self.policy), self.source.suite, self.source.draw(0, range(1)))
        self.board(self.today())

    def entries(self, day: date) -> list[Entry]:
        with self.lock:
            if day not in self._logs:
                if len(self._logs) >= DAYS_IN_MEMORY:
                    self._logs.clear()
                self._logs[day] = self.store.entries(day)
            return self._logs[day]

    def state(self, day: date, until: float = float("inf")) -> DeskDay:
        try:
            return DeskDay(Clock(self.scenario, day), self.entries(day), until)
        except InputError as error:
            raise Impossible(
                f"The log of {day} does not fit the scenario '{self.scenario.name}'. {error} "
                "Start the desk with the scenario that it was kept under, or with another --db."
            ) from None

    def _wall_minute(self, day: date) -> float | None:
        if self.wall_clock and day == self.today():
            return Clock(self.scenario, day).minute_of(self.wall_clock()) // 1
        return None

    def now(self, day: date) -> float:
        """The time on the wall for today. Any other day stands at its latest event."""
        entries = self.entries(day)
        times = [
            minute
            for number, minute in standing(entries).items()
            if entries[number - 1].event.kind not in ("list_loaded", "undone", "corrected")
        ]
        wall = self._wall_minute(day)
        return max([*times, Clock(self.scenario, day).dawn if wall is None else wall])

    def version(self, day: date) -> str:
        return f"{day}/{len(self.entries(day))}/{self.now(day):g}"

    def advice(self, day: date, at: float | None = None) -> Advice:
        with self.lock:
            now = self.now(day) if at is None else at
            state = self.state(day, now)
        return Advice(state, self.source.suite, self.policy, now)

    def board(self, day: date) -> board.Board:
        with self.lock:
            version, entries, advice = self.version(day), self.entries(day), self.advice(day)
        return board.Board(
            day=day,
            version=version,
            now=advice.now,
            scenario=self.scenario.name,
            policy=self.policy.name,
            demo=self.wall_clock is None,
            slot_minutes=self.scenario.day.slot_minutes,
            has_beds=bool(self.scenario.recovery_beds),
            has_list=advice.day.has_list,
            caution=self.caution,
            fallback=advice.fallback,
            types={name: kind.urgency for name, kind in self.scenario.types.items()},
            rooms=board.room_views(advice),
            cases=board.case_views(advice),
            log=board.log_lines(entries),
        )

    def record(self, day: date, event: events.Event) -> tuple[Entry, bool]:
        """The entry, and whether it is new. A wrong event raises InputError, and is not kept."""
        with self.lock:
            entries = self.entries(day)
            for earlier in entries if event.id else ():
                if earlier.event == event:
                    return earlier, False
                if earlier.event.id == event.id:
                    raise Impossible(f"Entry {earlier.number} has the id '{event.id}' already.")
            if len(entries) >= MAX_ENTRIES:
                raise InputError(f"A day is limited to {MAX_ENTRIES:,} entries.")
            entry = Entry(number=len(entries) + 1, event=event, minute=self._minute(day, event))
            check(Clock(self.scenario, day), entries, entry)
            self._note_advice(day, entry)
            entry.recorded_at = datetime.now().astimezone().isoformat(timespec="seconds")
            self.store.append(day, entry)
            self._logs[day] = [*entries, entry]
            return entry, True

    def _minute(self, day: date, event: events.Event) -> float:
        if event.kind == "started" and day > self.today():
            raise InputError(f"{day} has not begun. Until then its cases cannot start.")
        if event.at is None:
            return self.now(day)
        minute, wall = Clock(self.scenario, day).read(event.at), self._wall_minute(day)
        if wall is not None and minute > wall + CLOCK_SKEW:
            raise InputError(f"{event.at} is in the future: it is {clock_text(wall)} now.")
        return minute

    def _note_advice(self, day: date, entry: Entry) -> None:
        event = entry.event
        if isinstance(event, events.Amended | events.ListLoaded):
            return
        advice = self.advice(day, entry.minute)
        entry.recommendations = advice.recommendations
        advised = {made.room: made.case for made in entry.recommendations}
        if isinstance(event, events.Started):
            case, room = advice.day.cases[event.case], advice.day.room_number(event.room)
            objection = reasons.objection(advice.live, case, room)
            if objection and not event.anyway:
                raise AgainstTheRules(f"{event.case} should not start there: {objection}.")
            entry.followed = advised.get(event.room) == event.case
        elif event.kind == "waited":
            entry.followed = advised.get(event.room) is None


def check(clock: Clock, entries: list[Entry], entry: Entry) -> None:
    """Raises InputError unless the whole day still makes sense with this entry added."""
    event = entry.event
    if not isinstance(event, events.Amended):
        DeskDay(clock, [*entries, entry])
        return
    if event.entry not in standing(entries):
        raise Impossible(f"There is no entry {event.entry}, or it is already undone.")
    if event.kind == "corrected" and event.at is None:
        raise InputError("A correction needs the right time, as 'at'.")
    if event.kind == "corrected" and isinstance(entries[event.entry - 1].event, events.Amended):
        raise Impossible(f"Entry {event.entry} only amends another. Correct that one.")
    try:
        DeskDay(clock, [*entries, entry])
    except Impossible as error:
        raise Impossible(f"That would contradict another entry. {error}") from None
