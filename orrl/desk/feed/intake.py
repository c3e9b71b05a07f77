"""Taking a message in: keep its facts, and tell the desk what is new in its visit's story.

Both happen in one transaction, so a message counts wholly or not at all.
"""

import logging
import sqlite3
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import UTC, date, datetime
from typing import NamedTuple

from pydantic import BaseModel, Field

from orrl.caselog.tables.labels import label_key
from orrl.desk.day.state import place_among
from orrl.desk.feed import answers
from orrl.desk.feed.identity import unclaimed_visit, visit_for
from orrl.desk.feed.message import Facts, Faulty, Message
from orrl.desk.feed.reading import Reading
from orrl.desk.feed.segments import Unreadable, is_a_batch, split_messages
from orrl.desk.feed.site_map import IGNORED, SiteMap
from orrl.desk.feed.story import Received, Story, instants, with_times_sent
from orrl.desk.feed.tables import Alias, FeedTables, Unplaced
from orrl.desk.feed.telling import Telling
from orrl.desk.feed.terms import Translator, Unknown
from orrl.desk.history.clock import MINUTE, day_at
from orrl.desk.history.events import FEED, Entry
from orrl.desk.history.refusals import AgainstTheRules, Impossible
from orrl.desk.history.visit import Visit
from orrl.desk.log.journal import Batch
from orrl.desk.service.desk import Desk
from orrl.errors import InputError

MOST_SHOWN, MOST_MILESTONE_NAMES, MOST_MESSAGES_A_CASE = 200, 50, 1000
logger = logging.getLogger("orrl.desk")


class Outcome(NamedTuple):
    answer: bytes
    facts: Facts | None = None
    is_repeat: bool = False
    entries: tuple[Entry, ...] = ()
    problem: str | None = None
    visit: str | None = None


class FeedStatus(BaseModel):
    is_on: bool
    last_heard: str | None
    quiet_minutes: float | None = Field(description="Since then.")
    unplaced_count: int
    unplaced: list[Unplaced] = Field(description=f"The newest {MOST_SHOWN}.")
    choices: dict[str, list[str]] = Field(description="What an unknown name may stand for.")
    other_milestones: list[str] = Field(description="Times that came, and the map does not name.")
    mappings: list[Alias] = Field(default=[], description="Those that were made at the desk.")


class Intake:
    def __init__(self, desk: Desk, site: SiteMap | None = None, is_on: bool = True) -> None:
        self.desk, self.site, self.is_on = desk, site or SiteMap(), is_on
        self.other_milestones: Counter[str] = Counter()
        # Told of each new message before it is taken, with the time at which it was sent.
        self.onlooker: Callable[[Facts, datetime], None] = lambda facts, sent: None
        with desk.lock:
            self._tables = FeedTables(desk.store)
            self._last_heard = self._tables.last_received()
            self.translator = self._translator()

    def _translator(self) -> Translator:
        desk = self.desk
        aliases = {Unknown(one.role, one.value): one.means for one in self._tables.aliases()}
        return Translator(desk.scenario, desk.suite_files, self.site, aliases)

    def _now(self) -> datetime:
        desk = self.desk
        if wall := desk.wall_instant():
            return wall
        log = desk.log(desk.today())
        return log.clock.instant(desk.now(log)).astimezone(UTC)

    def answer(self, frame: bytes) -> bytes:
        """To one message, or to a batch of them. Empty if the sender wants none."""
        messages = (is_a_batch(frame) and split_messages(frame)) or [frame]
        return answers.batch_of([self.receive(message).answer for message in messages])

    def receive(self, raw: bytes) -> Outcome:
        """The answer accepts the message only once it is on disk."""
        message = None
        try:
            try:
                message = Message(raw, self.site, self.desk.zone)
                self._last_heard = self._now()
                facts, others = message.read()
                outcome = self._take(facts)
            except sqlite3.Error:
                raise
            except Exception as error:
                # Of any other error only the kind is told, since its text may quote the message.
                unforeseen = Unreadable(f"The desk failed on it ({type(error).__name__})")
                fault = error if isinstance(error, Unreadable) else unforeseen
                self.note_fault(str(fault), getattr(fault, "facts", None), message)
                verdict = answers.REJECTED if fault.is_rejected else answers.FAULTY
                answer = answers.acknowledgement(message, verdict, str(fault))
                return Outcome(answer, problem=f"{fault}.")
        except sqlite3.Error as error:
            self.desk.note_failure(error)
            why = "Not saved. Send it again"
            return Outcome(answers.acknowledgement(message, answers.NOT_SAVED, why))
        if len(self.other_milestones) < MOST_MILESTONE_NAMES:
            self.other_milestones.update(others)
        return outcome._replace(answer=answers.acknowledgement(message, answers.ACCEPTED))

    def _described(self, problem: Unplaced, facts: Facts, visit: Visit | None) -> Unplaced:
        """With its day, time and procedure: as the feed has them, or else as the desk does."""
        desk, booked = self.desk, visit and visit.get("start")
        start = next(iter(instants(facts.start or facts.in_room, desk.zone)), None)
        start = start or (datetime.fromtimestamp(booked.stamp, UTC) if booked else None)
        day = visit.get("day") if visit else None
        day = day_at(desk.scenario, start, desk.zone) if start else day
        if (facts.start or "").endswith("T00:00:00"):
            day, start = date.fromisoformat((facts.start or "")[:10]), None
        problem.case, problem.day = facts.case, day
        problem.time = f"{start.astimezone(desk.zone):%H:%M}" if start else None
        problem.procedure = facts.procedure or (visit.get("procedure") if visit else None)
        return problem

    def note_fault(
        self, why: str, facts: Facts | None = None, message: Message | None = None
    ) -> None:
        """For what could not be read. The list has each kind once, with a count."""
        control_id = message.control_id if message else ""
        logger.warning("The feed's message %r was not taken. %s.", control_id, why)
        received = self._now().isoformat(timespec="seconds")
        fault = Unplaced(problem=f"{why}.", control_id=control_id, received=received)
        with self.desk.writing() as batch:
            if facts:
                self._described(fault, facts, next(batch.records.named(facts.case), None))
            self._tables.note(f"fault {fault.case} {why}", fault, counts=True)

    def _take(self, facts: Facts) -> Outcome:
        received = self._now()
        self.onlooker(*next(with_times_sent([(facts, received)], self.desk.zone)))
        with self.desk.writing() as batch:
            if self._tables.has(facts):
                return Outcome(b"", facts, is_repeat=True)
            known = self._tables.messages(facts.case)
            id, kept = visit_for(self.desk, (facts, received), known)
            id = id or batch.records.new_id(self.desk.today(), facts.case)
            self._tables.add(facts, kept, received, id)
            messages = [*known.get(id, ()), (kept, received)]
            try:
                if len(messages) > MOST_MESSAGES_A_CASE and not facts.cancels:
                    raise InputError(f"A case is limited to {MOST_MESSAGES_A_CASE:,} messages.")
                id, left = self._place(batch, id, messages)
            except InputError as error:  # such as a day that is full
                raise Faulty(str(error).rstrip("."), facts) from None
            problem = left.problem if left else None
            return Outcome(b"", facts, False, tuple(batch.saved), problem, id)

    def _place(
        self, batch: Batch, id: str, messages: Sequence[Received]
    ) -> tuple[str, Unplaced | None]:
        """Gives the visit, which may turn out to be one that a list or a hand had brought."""
        story = Story(messages, self.translator, self.desk.zone)
        reading, case = Reading(self.desk, self.translator, story), story.facts.case
        if not batch.records.visit(id).days:
            taken = self._tables.messages(case)
            if other := unclaimed_visit(self.desk, story, reading.day, taken):
                self._tables.note(f"case {id}", None)
                self._tables.hand_to(case, id, id := other.id)
        if problem := Telling(self.desk, batch, self.translator, reading, id).tell():
            facts, received = messages[-1]
            self._described(problem, story.facts, batch.records.visit(id))
            problem.control_id, problem.messages = facts.control_id, len(messages)
            problem.received = received.isoformat(timespec="seconds")
        self._tables.note(f"case {id}", problem)
        return id, problem

    def _place_again(self, cases: Iterable[str]) -> None:
        for case in dict.fromkeys(cases):
            try:
                with self.desk.writing() as batch:
                    for id, messages in self._tables.messages(case).items():
                        self._place(batch, id, messages)
            except InputError as error:
                logger.warning("The feed's case %r still cannot be placed. %s", case, error)

    def try_again(self, which: Callable[[Unplaced], bool] | None = None) -> None:
        """Place the unplaced cases that `which` picks.

        Without it, also retry those that were ignored, or booked in another scenario's terms.
        """
        cases = [one.case for one in self.unplaced() if one.case and (not which or which(one))]
        with self.desk.lock:
            cases += [] if which else [*self._tables.on_no_day(), *self._booked_otherwise()]
        self._place_again(cases)

    def _booked_otherwise(self) -> Iterator[str]:
        desk = self.desk
        for day in desk.store.days(desk.today()):
            if (kept := desk.store.kept(day)) and kept.scenario != desk.scenario:
                visits = desk.log(day).visits.values()
                yield from (visit.name for visit in visits if visit.status == "waiting")

    def _naming(self, name: Unknown) -> list[str]:
        """The cases of the latest messages that have this name."""

        def has_it(facts: Facts) -> bool:
            values = [getattr(facts, name.role) or "", *(facts.further or {}).get(name.role, ())]
            return label_key(name.value) in map(label_key, values)

        with self.desk.lock:
            return [*dict.fromkeys(facts.case for facts in self._tables.recent() if has_it(facts))]

    def _visits_of(self, cases: Iterable[str]) -> list[Visit]:
        return [self.desk.records.visit(id) for case in cases for id in self._tables.messages(case)]

    def resolve(self, number: int, name: str | None, by: str | None, anyway: bool = False) -> None:
        """Say what its unknown name stands for, in this and all later messages; or dismiss it."""
        with self.desk.writing() as batch:
            found = self._tables.unplaced(number=number)
            if not found:
                raise Impossible(f"Item {number} is not on the list. It may be resolved already.")
            role, value = found[0].role, found[0].value
            if name is None:
                self._tables.dismiss(number, by or "")
                return
            if role is None or value is None:
                raise InputError(
                    f"Item {number} has no unknown name. Enter it by hand, and dismiss it."
                )
            if name != IGNORED or role == "priority":
                place_among(role, name, self.translator.choices[role])
            listed = (one for one in self._tables.unplaced() if one.role == role)
            cases = [one.case for one in listed if one.case] + self._naming(Unknown(role, value))
            if name == IGNORED and not anyway:
                visits = self._visits_of(self._naming(Unknown(role, value)))
                if begun := [visit.name for visit in visits if visit.beginning]:
                    raise AgainstTheRules(
                        f"{', '.join(begun[:5])} went into a room here, and will stay on record. "
                        f"Other cases with the {role} '{value}' will be left out."
                    )
            self._tables.add_alias(Unknown(role, value), name, by, batch.records.heard)
        self._retranslate(cases)

    def forget(self, name: Unknown) -> None:
        """Take a mapping back, with what the feed has made of it for the cases that still wait."""
        cases = self._naming(name)
        with self.desk.writing() as batch:
            if (since := self._tables.remove_alias(name)) is None:
                raise Impossible(f"No one has said what the {name.role} '{name.value}' means.")
            for visit in (one for one in self._visits_of(cases) if not one.beginning):
                told = (s for s in visit.history if s.entry.source == FEED and not s.undone_by)
                for said in told:
                    if said.entry.event.kind in ("booked", "unlisted") and said.order > since:
                        batch.undo(said.day, said.entry.number, FEED, FEED)
        self._retranslate(cases)

    def _retranslate(self, cases: Iterable[str]) -> None:
        with self.desk.lock:
            self.translator = self._translator()
        self._place_again(cases)

    def unplaced(self) -> list[Unplaced]:
        with self.desk.lock:
            return self._tables.unplaced()

    def status(self) -> FeedStatus:
        with self.desk.lock:
            count, unplaced = self._tables.count_unplaced(), self._tables.unplaced(MOST_SHOWN)
            mappings = self._tables.aliases()
        heard = self._last_heard
        return FeedStatus(
            is_on=self.is_on,
            last_heard=heard.astimezone(self.desk.zone).isoformat() if heard else None,
            quiet_minutes=round(max(0, (self._now() - heard) / MINUTE), 1) if heard else None,
            unplaced_count=count,
            unplaced=unplaced,
            choices=self.translator.choices,
            other_milestones=list(self.other_milestones),
            mappings=mappings,
        )
