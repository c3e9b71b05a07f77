"""The desk events that a case's story comes to, and the day that they belong to."""

import hashlib
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple

from orrl.desk.day.clock import CLOCK_SKEW, DAY, MINUTE, NEAR, Clock, day_at, instants_of
from orrl.desk.day.events import FEED, AnyEvent, Event
from orrl.desk.feed.history import Story
from orrl.desk.feed.message import Facts
from orrl.desk.feed.tables import Unplaced
from orrl.desk.feed.terms import Terms, Translator
from orrl.desk.log.journal import Batch
from orrl.scenario.fields import clock_minutes


class Wanted(NamedTuple):
    key: str  # the same for as long as it says the same
    event: Event
    minute: float


class Placement(NamedTuple):
    day: date | None  # None if the case is not this suite's
    events: Sequence[Wanted] = ()


def placement(
    batch: Batch, translator: Translator, stories: Sequence[Story]
) -> tuple[Placement | None, Unplaced | None]:
    """The placement of the latest story that has one, and any problem with the last story."""
    first_problem = None
    for story in reversed(stories):
        placed, problem = _Placer(batch, translator, story).placed()
        first_problem = problem if story is stories[-1] else first_problem
        if placed:
            return placed, first_problem
    return None, first_problem


class _Placer:
    def __init__(self, batch: Batch, translator: Translator, story: Story) -> None:
        self._batch, self._desk, self._translator = batch, batch.journal, translator
        self._story, self._facts, self._terms = story, story.facts, translator.of(story.facts)
        self._wall = self._desk.wall_instant()
        self._problems = [
            Unplaced(problem=f"The desk does not know the {role} '{name}'.", role=role, value=name)
            for role, name in self._terms.unknown
        ]

    def _note(self, problem: str, may_pass: bool = False) -> None:
        self._problems.append(Unplaced(problem=problem, may_pass=may_pass))

    def _instants(self, text: str | None) -> list[datetime]:
        return instants_of(datetime.fromisoformat(text), self._desk.zone) if text else []

    def _progress(self) -> tuple[datetime | None, datetime | None]:
        """When it was wheeled in and out, leaving out what cannot be right."""
        ins, outs = self._instants(self._facts.in_room), self._instants(self._facts.out_of_room)
        if len(ins) > 1 and not outs and self._story.sent >= ins[1] and self._wall:
            ins = ins[1:] if self._story.sent - ins[1] < 30 * MINUTE else ins
        came = ins[0] if ins else None
        left = next((out for out in outs if came and out >= came), None)
        if outs and left is None:
            why = "is before its in-room time" if came else "has come without an in-room time"
            self._note(f"Its out-of-room time {why}.")
        if left and came and left - came > timedelta(days=1):
            self._note("Its out-of-room time is over a day after it went in.")
            left = None
        if self._wall and (latest := left or came) and latest > self._wall + CLOCK_SKEW * MINUTE:
            text = "It has a time that is still to come. Check both clocks, and --timezone."
            self._note(text, may_pass=True)
            came = came if came and came <= self._wall + CLOCK_SKEW * MINUTE else None
            left = None
        return came, left

    def _booked_start(self) -> datetime | None:
        """Midnight stands for a date without a time, which is taken as that day's beginning."""
        text, hours = self._story.booking.start or self._facts.start or "", self._desk.scenario.day
        if clock_minutes(hours.start) + hours.length_minutes <= DAY:
            text = text.replace("T00:00:00", f"T{hours.start}") if len(text) == 19 else text
        return next(iter(self._instants(text)), None)

    def _day(self, came: datetime | None, start: datetime | None, asked: datetime) -> date:
        moment = came or start or asked
        if not came and self._terms.urgency == "emergency" and moment - asked < NEAR * MINUTE:
            moment = asked  # it is wanted now, even if it is booked for after the handover
        return day_at(self._desk.scenario, moment, self._desk.zone)

    def placed(self) -> tuple[Placement | None, Unplaced | None]:
        facts, terms, story = self._facts, self._terms, self._story
        if not terms.is_ours:
            return Placement(None), None
        is_urgent = terms.urgency not in (None, "elective")
        # An urgent case goes on the board whatever else is unknown about it.
        if not is_urgent and any(unknown.role != "priority" for unknown in terms.unknown):
            return None, self._problems[0]
        came, left = self._progress()
        start = self._booked_start()
        asked = min(filter(None, (story.priority_since, came, start, self._wall)))
        day = self._day(came, start, asked)
        log = self._batch.log(day)
        known = log.whole.cases.get(facts.case)
        is_listed = bool(known and known.booking and not known.is_fed)
        is_listed |= bool(known and "as_listed" in known.booking)
        if not (came or start or is_urgent or known):
            self._note("It has no booked time.")
            return None, self._problems[0]
        room = terms.room or (known and log.whole.room_name(max(known.room, known.planned_room)))
        if came and not room:
            self._note("It has an in-room time, but no room.")
            came = left = None
        clock, urgency = log.clock, terms.urgency
        by_hand = (e.event for e in log.entries if known and e.event.kind == "arrived")
        kind = terms.type or next((e.type for e in by_hand if e.case == facts.case), None)
        if not (kind or is_listed):
            kind = self._translator.likeliest_type(terms.room, urgency or "elective", facts.minutes)
        if start and not clock.handover - DAY <= clock.minute_of(start) < clock.handover + DAY:
            start = None
        if not (start or is_listed or is_urgent):
            start = came
        asked = max(asked, clock.instant(clock.handover - DAY))
        booking = _booking(facts, terms) | {"type": kind, "start": _text(clock, start)}
        if came:
            booking["room"] = self._translator.of(story.booking).room
        booking["requested"] = _text(clock, asked) if is_urgent else None
        first_heard = min(filter(None, (story.first_sent, start, came)))
        booked_at = story.sent if known and known.is_fed else first_heard
        wanted = [self._wanted(clock, booking, booked_at)]
        if came:
            went_in = {"kind": "in_room", "room": room, "at": _text(clock, came)}
            wanted.append(self._wanted(clock, went_in, came))
        if left:
            # With the key of its start, so that it is entered again behind a corrected one.
            went_out = {"kind": "finished", "at": _text(clock, left)}
            wanted.append(self._wanted(clock, went_out, left, wanted[-1].key))
        if story.cancelled and not came:
            wanted.append(self._wanted(clock, {"kind": "cancelled"}, story.cancelled))
        elif story.cancelled and not left:
            self._note("It was cancelled after it went in, and has not left.")
        return Placement(day, wanted), next(iter(self._problems), None)

    def _wanted(self, clock: Clock, said: dict[str, Any], at: datetime, salt: str = "") -> Wanted:
        event = AnyEvent.model_validate(said | {"case": self._facts.case, "by": FEED}).root
        minute = clock.minute_of(at)
        if not event.at:  # it is only known when the message was sent, which may be any day
            minute = min(minute, clock.minute_of(self._wall or at))
            minute = minute if clock.handover <= minute < clock.handover + DAY else clock.handover
        key = hashlib.sha256((salt + event.model_dump_json()).encode()).hexdigest()[:16]
        return Wanted(f"feed-{key}", event, minute)


def _text(clock: Clock, instant: datetime | None) -> str | None:
    return instant.astimezone(clock.zone).isoformat() if instant else None


def _booking(facts: Facts, terms: Terms) -> dict[str, Any]:
    return {
        "kind": "booked",
        "urgency": terms.urgency,
        "room": terms.room,
        "surgeon": terms.surgeon,
        "procedure": facts.procedure or None,
        "booked_minutes": facts.minutes,
        "expected_minutes": terms.expected_minutes,
    }
