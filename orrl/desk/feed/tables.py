"""The feed's tables in the desk's database. The caller holds the desk's lock."""

import hashlib
from collections import defaultdict
from datetime import date, datetime

from pydantic import BaseModel, Field

from orrl.desk.feed.message import Facts
from orrl.desk.feed.story import Received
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
    day: date | None = None
    time: str | None = Field(default=None, description="Its booked wheels-in, as HH:MM.")
    procedure: str | None = None


class Alias(BaseModel):
    """What someone at the desk said that a name means."""

    role: str
    value: str
    means: str = Field(description="Empty if its cases are not this suite's.")
    by: str | None


class FeedTables:
    def __init__(self, store: Store) -> None:
        self._db = store.db

    @staticmethod
    def _digest(facts: Facts) -> str:
        return hashlib.sha256(facts.model_dump_json(exclude_none=True).encode()).hexdigest()

    def has(self, facts: Facts) -> bool:
        """A repeat is the same message, time included, since a sender's ids may start again."""
        query = "SELECT 1 FROM messages WHERE digest = ?"
        return bool(self._db.execute(query, (self._digest(facts),)).fetchone())

    def add(self, as_sent: Facts, kept: Facts, received: datetime, visit: str) -> None:
        text = kept.model_dump_json(exclude_none=True)
        row = self._digest(as_sent), kept.case, received.isoformat(), text, visit
        self._db.execute("INSERT INTO messages VALUES (?, ?, ?, ?, ?)", row)

    def messages(self, case: str) -> dict[str, list[Received]]:
        """By visit, each in the order of arrival."""
        query = "SELECT visit, facts, received FROM messages WHERE reference = ? ORDER BY rowid"
        found = defaultdict(list)
        for visit, text, at in self._db.execute(query, (case,)):
            found[visit].append((Facts.model_validate_json(text), datetime.fromisoformat(at)))
        return dict(found)

    def hand_to(self, case: str, old: str, new: str) -> None:
        query = "UPDATE messages SET visit = ? WHERE reference = ? AND visit = ?"
        self._db.execute(query, (new, case, old))

    def last_received(self) -> datetime | None:
        row = self._db.execute("SELECT received FROM messages ORDER BY rowid DESC").fetchone()
        return row and datetime.fromisoformat(row[0])

    def recent(self) -> list[Facts]:
        query = f"SELECT facts FROM messages ORDER BY rowid DESC LIMIT {RECENT_MESSAGES}"
        return [Facts.model_validate_json(text) for (text,) in self._db.execute(query)]

    def on_no_day(self) -> list[str]:
        """The cases of the latest messages that have no place, whether they are listed or not."""
        rows = self._db.execute(
            "SELECT DISTINCT reference FROM (SELECT reference, visit FROM messages ORDER BY rowid "
            f"DESC LIMIT {RECENT_MESSAGES}) LEFT JOIN visits ON visit = id WHERE first_day IS NULL"
        )
        return [case for (case,) in rows]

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

    def aliases(self) -> list[Alias]:
        rows = self._db.execute("SELECT role, value, name, by FROM aliases ORDER BY rowid DESC")
        return [Alias(**dict(zip(Alias.model_fields, row, strict=True))) for row in rows]

    def add_alias(self, unknown: Unknown, name: str, by: str | None, since: int) -> None:
        """`since` is how many entries about visits the desk had heard by then."""
        self._db.execute("REPLACE INTO aliases VALUES (?, ?, ?, ?, ?)", (*unknown, name, by, since))

    def remove_alias(self, unknown: Unknown) -> int | None:
        """Gives its `since`, if there was one."""
        where = "FROM aliases WHERE role = ? AND value = ?"
        row = self._db.execute(f"SELECT since {where}", unknown).fetchone()
        self._db.execute(f"DELETE {where}", unknown)
        return row and row[0]
