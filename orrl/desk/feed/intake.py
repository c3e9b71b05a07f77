"""Taking a message in: keep its facts, and bring the desk's log in line with its case's story.

Both happen in one transaction, so a message counts wholly or not at all.
"""

import logging
import sqlite3
from collections import Counter
from collections.abc import Callable
from datetime import UTC, datetime
from typing import NamedTuple

from pydantic import BaseModel, Field

from orrl.desk.day.clock import MINUTE
from orrl.desk.day.events import Entry
from orrl.desk.day.refusals import Impossible
from orrl.desk.day.state import place_among
from orrl.desk.feed.history import stories
from orrl.desk.feed.message import Facts, Message, Unreadable, acknowledgement
from orrl.desk.feed.placing import placement
from orrl.desk.feed.reconcile import follow
from orrl.desk.feed.site_map import IGNORED, SiteMap
from orrl.desk.feed.tables import FeedTables, Unplaced
from orrl.desk.feed.terms import Translator, Unknown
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


class FeedStatus(BaseModel):
    is_on: bool
    last_heard: str | None
    quiet_minutes: float | None = Field(description="Since then.")
    unplaced_count: int
    unplaced: list[Unplaced] = Field(description=f"The newest {MOST_SHOWN}.")
    choices: dict[str, list[str]] = Field(description="What an unknown name may stand for.")
    other_milestones: list[str] = Field(description="Times that came, and the map does not name.")


class Intake:
    def __init__(self, desk: Desk, site: SiteMap | None = None, is_on: bool = True) -> None:
        self.desk, self.site, self.is_on = desk, site or SiteMap(), is_on
        self.other_milestones: Counter[str] = Counter()
        with desk.lock:
            self._tables = FeedTables(desk.store)
            self._last_heard = self._tables.last_received()
            self.translator = self._translator()

    def _translator(self) -> Translator:
        desk = self.desk
        return Translator(desk.scenario, desk.suite_files, self.site, self._tables.aliases())

    def _now(self) -> datetime:
        desk = self.desk
        if wall := desk.wall_instant():
            return wall
        log = desk.log(desk.today())
        return log.clock.instant(desk.now(log)).astimezone(UTC)

    def receive(self, raw: bytes) -> Outcome:
        """The answer accepts the message only once it is on disk."""
        message = None
        try:
            try:
                message = Message(raw, self.site)
                self._last_heard = self._now()
                facts, others = message.read()
                outcome = self._take(facts)._replace(answer=acknowledgement(message, "A"))
            except sqlite3.Error:
                raise
            except Exception as error:
                # Of any other error only the kind is told, since its text may quote the message.
                unforeseen = Unreadable(f"The desk failed on it ({type(error).__name__})")
                fault = error if isinstance(error, Unreadable) else unforeseen
                self.note_fault(str(fault), fault.case, message)
                answer = acknowledgement(message, "R" if fault.is_rejected else "E", str(fault))
                return Outcome(answer, problem=f"{fault}.")
        except sqlite3.Error as error:
            self.desk.note_failure(error)
            return Outcome(acknowledgement(message, "R", "Not saved. Send it again"))
        if len(self.other_milestones) < MOST_MILESTONE_NAMES:
            self.other_milestones.update(others)
        self.desk.hand_over()
        return outcome

    def note_fault(self, why: str, case: str | None = None, message: Message | None = None) -> None:
        """For what could not be read. The list has each kind once, with a count."""
        control_id = (message and message.first("MSH-10")) or ""
        logger.warning("The feed's message %r was not taken. %s.", control_id, why)
        received = self._now().isoformat(timespec="seconds")
        fault = Unplaced(case=case, problem=f"{why}.", control_id=control_id, received=received)
        with self.desk.writing():
            self._tables.note(f"fault {case} {why}", fault, counts=True)

    def _take(self, facts: Facts) -> Outcome:
        with self.desk.writing() as batch:
            if not self._tables.add(facts, self._now()):
                return Outcome(b"", facts, is_repeat=True)
            try:
                left = self._place(batch, facts.case)
            except InputError as error:  # such as a day that is full
                raise Unreadable(str(error).rstrip("."), case=facts.case) from None
            return Outcome(b"", facts, False, tuple(batch.saved), left.problem if left else None)

    def _place(self, batch: Batch, case: str) -> Unplaced | None:
        messages = self._tables.messages(case)
        if not messages:  # it is listed only for one that could not be read
            return None
        if len(messages) > MOST_MESSAGES_A_CASE:
            raise InputError(f"A case is limited to {MOST_MESSAGES_A_CASE:,} messages.")
        told = list(stories(messages, self.desk.zone))
        placed, problem = placement(batch, self.translator, told)
        if placed:
            doubt = follow(self.desk, batch, case, placed, self._tables.day_of(case))
            problem = doubt or problem
            if placed.day and not doubt:
                self._tables.set_day(case, placed.day)
        if problem:
            facts, received = messages[-1]
            problem.case, problem.control_id = case, facts.control_id
            problem.received = received.isoformat(timespec="seconds")
            problem.messages = len(messages)
        self._tables.note(f"case {case}", problem)
        return problem

    def try_again(self, which: Callable[[Unplaced], bool] | None = None) -> None:
        """Place the unplaced cases that `which` picks. Without it, also retry ignored ones."""
        cases = [one.case for one in self.unplaced() if one.case and (not which or which(one))]
        with self.desk.lock:
            cases += [] if which else self._tables.ignored()
        for case in dict.fromkeys(cases):
            try:
                with self.desk.writing() as batch:
                    self._place(batch, case)
            except InputError as error:
                logger.warning("The feed's case %r still cannot be placed. %s", case, error)
        self.desk.hand_over()

    def resolve(self, number: int, name: str | None, by: str | None) -> None:
        """Say what its unknown name stands for, in this and all later messages; or dismiss it."""
        with self.desk.writing():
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
            self._tables.add_alias(Unknown(role, value), name, by)
        with self.desk.lock:
            self.translator = self._translator()
        self.try_again(lambda one: one.role == role)

    def unplaced(self) -> list[Unplaced]:
        with self.desk.lock:
            return self._tables.unplaced()

    def status(self) -> FeedStatus:
        with self.desk.lock:
            count, unplaced = self._tables.count_unplaced(), self._tables.unplaced(MOST_SHOWN)
        heard = self._last_heard
        return FeedStatus(
            is_on=self.is_on,
            last_heard=heard.astimezone(self.desk.zone).isoformat() if heard else None,
            quiet_minutes=round(max(0, (self._now() - heard) / MINUTE), 1) if heard else None,
            unplaced_count=count,
            unplaced=unplaced,
            choices=self.translator.choices,
            other_milestones=list(self.other_milestones),
        )
