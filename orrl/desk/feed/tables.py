"""The feed's tables in the desk's database. The caller holds the desk's lock."""

import hashlib
from datetime import date, datetime

from pydantic import BaseModel, Field

from orrl.desk.feed.history import Received
from orrl.desk.feed.message import Facts
from orrl.desk.feed.terms import Unknown
from orrl.desk.log.store import Store

RECENT_MESSAGES = 10_000
MOST_FAULTS = 1000  # kinds of unreadable message on the list; beyond that they are counted as one


class Unplaced(BaseModel):
    """A case, or a kind of unreadable message, that someone has to look at."""

    id: int = 0
    case: str | None = None
    problem: str
    role: str | None = Field(
        default=None, description="room, service or priority, if a name is unknown."
    )
    value: str | None = Field(default=None, description="That name.")
    may_pass: bool = Field(default=False, description="Whether it is tried again as time goes on.")
    control_id: str = Field(default="", description="MSH-10 of the latest such message.")
    received: str = ""
    messages: int = 1


class FeedTables:
    def __init__(self, store: Store) -> None:
        self._db = store.db

    def add(self, facts: Facts, received: datetime) -> bool:
        """False for a message that was sent before, perhaps with another time in its header."""
        said = facts.model_dump_json(exclude={"sent"} if facts.control_id else None)
        digest = hashlib.sha256(said.encode()).hexdigest()
        row = digest, facts.case, received.isoformat(), facts.model_dump_json(exclude_none=True)
        added = self._db.execute("INSERT OR IGNORE INTO messages VALUES (?,?,?,?)", row)
        return added.rowcount > 0

    def messages(self, case: str) -> list[Received]:
        rows = self._db.execute("SELECT facts, received FROM messages WHERE reference = ?", (case,))
        return [(Facts.model_validate_json(text), datetime.fromisoformat(at)) for text, at in rows]

    def last_received(self) -> datetime | None:
        row = self._db.execute("SELECT received FROM messages ORDER BY rowid DESC").fetchone()
        return row and datetime.fromisoformat(row[0])

    def ignored(self) -> list[str]:
        """The cases of the latest messages that were found not to be this suite's."""
        rows = self._db.execute(
            "SELECT DISTINCT reference FROM "
            f"(SELECT reference FROM messages ORDER BY rowid DESC LIMIT {RECENT_MESSAGES}) "
            "WHERE reference NOT IN (SELECT reference FROM fed_cases) "
            "AND 'case ' || reference NOT IN (SELECT subject FROM unplaced)"
        )
        return [case for (case,) in rows]

    def day_of(self, case: str) -> date | None:
        row = self._db.execute("SELECT day FROM fed_cases WHERE reference = ?", (case,)).fetchone()
        return row and date.fromisoformat(row[0])

    def set_day(self, case: str, day: date) -> None:
        self._db.execute("REPLACE INTO fed_cases VALUES (?, ?)", (case, str(day)))

    def note(self, subject: str, problem: Unplaced | None, counts: bool = False) -> None:
        """A case's problem stays dismissed until it changes. One that `counts` comes back."""
        if problem is None:
            self._db.execute("DELETE FROM unplaced WHERE subject = ?", (subject,))
            return
        query = "SELECT about, dismissed_by FROM unplaced WHERE subject = ?"
        row = self._db.execute(query, (subject,)).fetchone()
        if counts and not row and self._count("subject LIKE 'fault %'") >= MOST_FAULTS:
            subject, problem = "others", Unplaced(problem="More messages could not be read.")
            row = self._db.execute(query, (subject,)).fetchone()
        about, dismissed_by = row or (None, None)
        earlier = Unplaced.model_validate_json(about) if about else None
        if counts and earlier and dismissed_by is None:
            problem.messages = earlier.messages + 1
        if counts or not earlier or earlier.problem != problem.problem:
            dismissed_by = None
        self._db.execute(
            "INSERT INTO unplaced VALUES (NULL, ?1, ?2, ?3) "
            "ON CONFLICT (subject) DO UPDATE SET about = ?2, dismissed_by = ?3",
            (subject, problem.model_dump_json(exclude_defaults=True), dismissed_by),
        )

    def _count(self, condition: str) -> int:
        return self._db.execute(f"SELECT count(*) FROM unplaced WHERE {condition}").fetchone()[0]

    def count_unplaced(self) -> int:
        return self._count("dismissed_by IS NULL")

    def unplaced(self, most: int = -1, number: int | None = None) -> list[Unplaced]:
        """The newest first."""
        rows = self._db.execute(
            "SELECT id, about FROM unplaced WHERE dismissed_by IS NULL AND id = coalesce(?, id) "
            "ORDER BY id DESC LIMIT ?",
            (number, most),
        )
        return [Unplaced.model_validate_json(text).model_copy(update={"id": n}) for n, text in rows]

    def dismiss(self, number: int, by: str) -> None:
        self._db.execute("UPDATE unplaced SET dismissed_by = ? WHERE id = ?", (by, number))

    def aliases(self) -> dict[Unknown, str]:
        rows = self._db.execute("SELECT role, value, name FROM aliases")
        return {Unknown(role, value): name for role, value, name in rows}

    def add_alias(self, unknown: Unknown, name: str, by: str | None) -> None:
        self._db.execute("REPLACE INTO aliases VALUES (?, ?, ?, ?)", (*unknown, name, by))
