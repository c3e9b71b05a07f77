"""Telling the desk what is new in a visit's story. What the feed has told before, it leaves."""

from datetime import date, datetime, timedelta
from typing import Any

from orrl.desk.feed.reading import Reading
from orrl.desk.feed.tables import Unplaced
from orrl.desk.feed.terms import Translator
from orrl.desk.history.clock import DAY
from orrl.desk.history.events import FEED, AnyEvent, Event
from orrl.desk.history.page import HAND, Said
from orrl.desk.history.visit import Visit
from orrl.desk.log.journal import Batch
from orrl.desk.service.desk import Desk, whether_followed

_OF_ITS_BOOKING = ("booked", "cancelled", "unlisted")


class Telling:
    def __init__(
        self, desk: Desk, batch: Batch, translator: Translator, reading: Reading, id: str
    ) -> None:
        self._desk, self._batch, self._translator, self._id = desk, batch, translator, id
        self._read, self._story, self._facts = reading, reading.story, reading.story.facts
        case, tag = self._facts.case, self._facts.issuer or self._facts.occurrence
        if self._visit.history:
            self._name = self._visit.name
        else:
            is_taken = tag and case in batch.log(reading.day).visits
            self._name = f"{case[:170]} ({tag:.20})" if is_taken else case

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
            minute = min(minute, clock.minute_of(self._desk.wall_instant() or at))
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
        first, last = self._visit.days or (self._read.day, self._read.day)
        return max(last, self._read.day_of(self._story.sent)) if self._visit.is_open else first

    def tell(self) -> Unplaced | None:
        """Gives what stands in the way, if anything does."""
        is_ours = self._read.terms.is_ours and self._read.where != ""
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
        return next(iter(self._read.problems), None)

    def _book(self) -> None:
        visit, terms, story, told = self._visit, self._read.terms, self._story, self._told("booked")
        is_known = any(word.fact == "type" and word.source != FEED for word in visit.words)
        # An urgent case goes on the board whatever else is unknown about it.
        lacks_a_name = not all(
            terms.room if role == "room" else terms.type for role in story.unknown
        )
        if not (visit.days or self._read.is_urgent) and lacks_a_name:
            return
        if not (self._read.start or self._read.came or self._read.is_urgent or visit.days):
            return self._read.note(
                f"It {'cancels a case that ' * bool(story.cancelled)}has no booked time."
            )
        day, start, kind = self._read.day, self._read.start, terms.type
        if not (start or self._read.is_urgent) and visit.days:
            day = told.day if told else visit.days[0]
        if not is_known:
            start = start or (None if self._read.is_urgent else self._read.came)
            urgency, minutes = terms.urgency or "elective", self._facts.minutes
            kind = kind or self._translator.likeliest_type(terms.room, urgency, minutes)
        event = self._event(
            "booked",
            type=kind,
            urgency=terms.urgency if self._read.is_urgent or self._facts.priority else None,
            room=terms.room if self._facts.room else None,
            start=self._text(start),
            requested=self._text(self._read.asked) if self._read.is_urgent else None,
            surgeon=terms.surgeon,
            procedure=self._facts.procedure or None,
            booked_minutes=self._facts.minutes,
            expected_minutes=terms.expected_minutes,
        )
        last = self._told(*_OF_ITS_BOOKING)
        is_back = last is not told and not (story.cancelled or visit.beginning)
        as_told = told and (told.day, told.entry.event.model_copy(update={"id": None}))
        if is_back or as_told != (day, event) or (self._read.came and not visit.days):
            first_heard = min(filter(None, (story.first_sent, start, self._read.came)))
            self._add(day, event, story.sent if told else first_heard)
            if story.cancelled and visit.get("cancelled") and not self._visit.get("cancelled"):
                self._add(day, self._event("cancelled"), story.cancelled)

    def _take_back(self, kind: str) -> None:
        """The feed has deleted that time."""
        for said in self._visit.history:
            if (said.entry.source, said.entry.event.kind, said.undone_by) == (FEED, kind, None):
                self._batch.undo(said.day, said.entry.number, FEED, FEED)

    def _go_in(self) -> None:
        if not self._read.came:
            return self._take_back("in_room")
        visit, told = self._visit, self._told("in_room")
        by_hand = (w for w in reversed(visit.words) if w.fact == "theatre" and w.source == HAND)
        room = self._read.where or next((word.value for word in by_hand), None) or visit.get("room")
        if not room:
            return self._read.note("It has an in-room time, but no room.")
        event = self._event("in_room", room=room, at=self._text(self._read.came))
        if told and told.entry.event.at == event.at:
            stands = "in_room" in visit.standing and visit.standing["in_room"].said.key == told.key
            if not stands or getattr(told.entry.event, "room", None) == room:
                return
        self._add(self._read.day_of(self._read.came), event, self._read.came)

    def _come_out(self) -> None:
        visit, left, has_time = self._visit, self._read.left, bool(self._facts.out_of_room)
        if not left:
            self._take_back("finished")
            return None if "complete" in self._story.statuses else self._take_back("completed")
        if not visit.beginning:
            if has_time:
                self._read.note("Its out-of-room time has come without an in-room time.")
            elif not self._told("completed"):
                self._add(self._present_day(), self._event("completed"), left)
            return
        went_in = visit.get("in_room") or visit.beginning.value
        event, told = self._event("finished", at=self._text(left)), self._told("finished")
        if left.timestamp() < went_in:
            self._read.note("Its out-of-room time is before its in-room time.")
        elif left.timestamp() - went_in > timedelta(1).total_seconds():
            self._read.note("Its out-of-room time is over a day after it went in.")
        elif not (told and told.entry.event.at == event.at) and (has_time or visit.is_open):
            self._add(visit.beginning.said.day, event, left)

    def _cancel(self) -> None:
        if not (at := self._story.cancelled):
            return
        if self._visit.status in ("running", "blocked"):
            self._read.note("It was cancelled after it went in, and has not left.", may_pass=True)
        key = f"feed-{self._story.cancellations}-{self._id[:150]}"
        is_told = any(said.entry.event.id == key for said in self._visit.history)
        if not (self._read.came or is_told):
            self._add(self._present_day(), self._event("cancelled", id=key), at)

    def _note_if_it_stays(self, is_ours: bool) -> None:
        """The feed takes neither a running case nor the coordinator's urgent one off the board."""
        visit = self._visit
        first, last = visit.days or (self._read.day, self._read.day)
        is_later = self._read.start and self._read.day > max(last, self._desk.today())
        if visit.is_open and not self._read.came and (is_later or not is_ours):
            why = "was started by hand" if visit.beginning else f"is waiting as {visit.urgency}"
            self._read.note(f"It {why} on {first}, but the feed has it elsewhere.", may_pass=True)
