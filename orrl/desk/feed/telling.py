"""Telling the desk what is new in a visit's story. What the feed has told before, it leaves."""

from datetime import date, datetime, timedelta
from typing import Any

from orrl.desk.feed.story import Story, instants
from orrl.desk.feed.tables import Unplaced
from orrl.desk.feed.terms import Translator
from orrl.desk.history.clock import CLOCK_SKEW, DAY, MINUTE, NEAR, day_at
from orrl.desk.history.events import FEED, AnyEvent, Event
from orrl.desk.history.page import HAND, Said
from orrl.desk.history.visit import Visit
from orrl.desk.log.journal import Batch
from orrl.desk.service.desk import Desk, whether_followed
from orrl.scenario.fields import clock_minutes

_OF_ITS_BOOKING = ("booked", "cancelled", "unlisted")


class Telling:
    """`day` and `start` are where the story has the case booked, as far as it says."""

    def __init__(self, desk: Desk, batch: Batch, translator: Translator, story: Story) -> None:
        self._desk, self._batch, self._translator, self._story = desk, batch, translator, story
        self._facts, self._wall = story.facts, desk.wall_instant()
        self._terms = translator.of(
            story.facts.model_copy(update={"room": story.facts.room or story.where})
        )
        self._where = translator.ours("room", story.where) if story.where else None
        self._is_urgent = self._terms.urgency not in (None, "elective")
        self._problems = [
            Unplaced(problem=f"The desk does not know the {role} '{name}'.", role=role, value=name)
            for role, name in (*story.unknown.values(), *self._terms.unknown)
        ]
        self._came, self._left = self._progress()
        self.start = self._booked_start()
        # A message may come after the time that it books. An elective's old time is no request.
        booked = self.start if story.priority_since == story.first_sent else None
        self._asked = min(filter(None, (story.priority_since, self._came, booked, self._wall)))
        self.day = self._day_of(self._booked_moment())

    def _note(self, problem: str, may_pass: bool = False) -> None:
        self._problems.append(Unplaced(problem=problem, may_pass=may_pass))

    def _day_of(self, moment: datetime) -> date:
        return day_at(self._desk.scenario, moment, self._desk.zone)

    def _progress(self) -> tuple[datetime | None, datetime | None]:
        """When it was wheeled in and out, leaving out what is still to come."""
        times = self._story.progress()
        limit = self._wall and self._wall + CLOCK_SKEW * MINUTE
        came, left = (None if limit and time and time > limit else time for time in times)
        if (came, left) != times:
            text = "It has a time that is still to come. Check both clocks and their time zones."
            self._note(text, may_pass=True)
        return came, left if came == times[0] else None

    def _booked_start(self) -> datetime | None:
        """Midnight stands for a date without a time, which is taken as that day's beginning."""
        text, hours = self._facts.start or "", self._desk.scenario.day
        if clock_minutes(hours.start) + hours.length_minutes <= DAY:
            text = text.replace("T00:00:00", f"T{hours.start}") if len(text) == 19 else text
        return next(iter(instants(text, self._desk.zone)), None)

    def _booked_moment(self) -> datetime:
        if not self._is_urgent:
            return self.start or self._came or self._asked
        moment = max(self._asked, self.start or self._asked)
        # An emergency is wanted now, even if it is booked for after the handover.
        is_wanted = self._terms.urgency == "emergency" and moment - self._asked < NEAR * MINUTE
        return self._asked if is_wanted else moment

    @property
    def _visit(self) -> Visit:
        return self._batch.records.visit(self._id)

    def _told(self, *kinds: str) -> Said | None:
        """The feed's latest entry of these kinds, even if a hand has undone it."""
        ours = (said for said in reversed(self._visit.history) if said.entry.source == FEED)
        return next((s for s in ours if s.entry.event.kind in kinds and s.undone_by != FEED), None)

    def _text(self, instant: datetime | None) -> str | None:
        return instant.astimezone(self._desk.zone).isoformat() if instant else None

    def _event(self, kind: str, **said: Any) -> Event:
        return AnyEvent.model_validate({"kind": kind, "case": self._name, "by": FEED} | said).root

    def _add(self, day: date, event: Event, at: datetime) -> None:
        log, noted = self._batch.log(day), dict[str, Any]()
        clock, minute = log.clock, log.clock.minute_of(at)
        if not event.at:  # it is only known when the message was sent, which may be any day
            minute = min(minute, clock.minute_of(self._wall or at))
            minute = minute if clock.handover <= minute < clock.handover + DAY else clock.handover
        if event.kind == "in_room" and (advice := self._desk.adviser.recently_shown(log, minute)):
            shown = advice.recommendations
            if event.room in [made.room for made in shown]:
                as_named = event.model_copy(update={"case": log.name_of(self._id) or event.case})
                noted = {
                    "recommendations": shown,
                    "followed": whether_followed(log, as_named, shown),
                }
        self._batch.add(day, event, minute, {self._name: self._id}, source=FEED, **noted)

    def _present_day(self) -> date:
        """Of those that the visit is on, where a message that was just sent belongs."""
        first, last = self._visit.days or (self.day, self.day)
        return max(last, self._day_of(self._story.sent)) if self._visit.is_open else first

    def tell(self, id: str) -> Unplaced | None:
        """Gives what stands in the way, if anything does."""
        self._id, facts = id, self._facts
        self._name = self._visit.name if self._visit.history else facts.case
        if not self._visit.history and facts.case in self._batch.log(self.day).visits:
            self._name += f" ({tag[:20]})" if (tag := facts.issuer or facts.occurrence) else ""
        is_ours = self._terms.is_ours and self._where != ""
        if is_ours and "waitlist" not in self._story.statuses:
            self._book()
        elif self._visit.days and not self._visit.beginning:
            told = self._told("booked", "unlisted")
            if not (told and told.entry.event.kind == "unlisted"):
                self._add(self._present_day(), self._event("unlisted"), self._story.sent)
        if self._visit.days:
            if is_ours or self._visit.beginning:
                self._go_in()
                self._come_out()
            self._cancel()
            self._note_if_it_stays(is_ours)
        elif not is_ours:
            return None
        return next(iter(self._problems), None)

    def _book(self) -> None:
        visit, terms, story, told = self._visit, self._terms, self._story, self._told("booked")
        is_known = any(word.fact == "type" and word.source != FEED for word in visit.words)
        # An urgent case goes on the board whatever else is unknown about it.
        lacks_a_name = any(not getattr(terms, {"service": "type"}.get(r, r)) for r in story.unknown)
        if not (visit.days or self._is_urgent) and lacks_a_name:
            return
        if not (self.start or self._came or self._is_urgent or visit.days):
            return self._note("It has no booked time.")
        day, start, kind = self.day, self.start, terms.type
        if not (start or self._is_urgent) and visit.days:
            day = told.day if told else visit.days[0]
        if not is_known:
            start = start or (None if self._is_urgent else self._came)
            urgency, minutes = terms.urgency or "elective", self._facts.minutes
            kind = kind or self._translator.likeliest_type(terms.room, urgency, minutes)
        event = self._event(
            "booked",
            type=kind,
            urgency=terms.urgency if self._is_urgent or self._facts.priority else None,
            room=terms.room if self._facts.room else None,
            start=self._text(start),
            requested=self._text(self._asked) if self._is_urgent else None,
            surgeon=terms.surgeon,
            procedure=self._facts.procedure or None,
            booked_minutes=self._facts.minutes,
            expected_minutes=terms.expected_minutes,
        )
        last = self._told(*_OF_ITS_BOOKING)
        is_back = last is not told and not (story.cancelled or visit.beginning)
        is_same = told and (told.day, told.entry.event.model_copy(update={"id": None})) == (
            day,
            event,
        )
        if is_back or not is_same or (self._came and not visit.days):
            first_heard = min(filter(None, (story.first_sent, start, self._came)))
            self._add(day, event, story.sent if told else first_heard)
            if story.cancelled and visit.get("cancelled") and not self._visit.get("cancelled"):
                self._add(day, self._event("cancelled"), story.cancelled)

    def _take_back(self, kind: str) -> None:
        """The feed has deleted that time."""
        for said in self._visit.history:
            if (said.entry.source, said.entry.event.kind, said.undone_by) == (FEED, kind, None):
                self._batch.undo(said.day, said.entry.number, FEED, FEED)

    def _go_in(self) -> None:
        if not self._came:
            return self._take_back("in_room")
        visit, told = self._visit, self._told("in_room")
        by_hand = (w for w in reversed(visit.words) if w.fact == "theatre" and w.source == HAND)
        room = self._where or next((word.value for word in by_hand), None) or visit.get("room")
        if not room:
            return self._note("It has an in-room time, but no room.")
        event = self._event("in_room", room=room, at=self._text(self._came))
        if told and told.entry.event.at == event.at:
            stands = "in_room" in visit.standing and visit.standing["in_room"].said.key == told.key
            if not stands or getattr(told.entry.event, "room", None) == room:
                return
        self._add(self._day_of(self._came), event, self._came)

    def _come_out(self) -> None:
        visit, left, has_time = self._visit, self._left, bool(self._facts.out_of_room)
        if not left:
            self._take_back("finished")
            return None if "complete" in self._story.statuses else self._take_back("completed")
        if not visit.beginning:
            if has_time:
                self._note("Its out-of-room time has come without an in-room time.")
            elif not self._told("completed"):
                self._add(self._present_day(), self._event("completed"), left)
            return
        went_in = visit.get("in_room") or visit.beginning.value
        event, told = self._event("finished", at=self._text(left)), self._told("finished")
        if left.timestamp() < went_in:
            self._note("Its out-of-room time is before its in-room time.")
        elif left.timestamp() - went_in > timedelta(1).total_seconds():
            self._note("Its out-of-room time is over a day after it went in.")
        elif not (told and told.entry.event.at == event.at) and (has_time or visit.is_open):
            self._add(visit.beginning.said.day, event, left)

    def _cancel(self) -> None:
        if not (at := self._story.cancelled):
            return
        if self._visit.status in ("running", "blocked"):
            self._note("It was cancelled after it went in, and has not left.", may_pass=True)
        key = f"feed-{self._story.cancellations}-{self._id[:150]}"
        is_told = any(said.entry.event.id == key for said in self._visit.history)
        if not (self._came or is_told):
            self._add(self._present_day(), self._event("cancelled", id=key), at)

    def _note_if_it_stays(self, is_ours: bool) -> None:
        """The feed takes neither a running case nor the coordinator's urgent one off the board."""
        visit = self._visit
        first, last = visit.days or (self.day, self.day)
        is_later = self.start and self.day > max(last, self._desk.today())
        if visit.is_open and not self._came and (is_later or not is_ours):
            why = "was started by hand" if visit.beginning else f"is waiting as {visit.urgency}"
            self._note(f"It {why} on {first}, but the feed has it elsewhere.", may_pass=True)
