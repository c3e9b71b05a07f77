"""The event log in SQLite. An entry is on disk before `append` returns, and never changes."""

import sqlite3
from datetime import date
from pathlib import Path

from orrl.desk.events import Entry
from orrl.errors import InputError

FORMAT_VERSION = 1
APPLICATION_ID = int.from_bytes(b"orrl")
_SCHEMA = f"""
CREATE TABLE about (is_demo INTEGER NOT NULL);
CREATE TABLE entries (
    day TEXT NOT NULL, number INTEGER NOT NULL, entry TEXT NOT NULL, PRIMARY KEY (day, number)
);
CREATE TRIGGER no_update BEFORE UPDATE ON entries BEGIN SELECT RAISE(ABORT, 'append-only'); END;
CREATE TRIGGER no_delete BEFORE DELETE ON entries BEGIN SELECT RAISE(ABORT, 'append-only'); END;
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
"""


class Store:
    """Not for two threads at once. Without a path, the log lives in memory."""

    def __init__(self, path: Path | None, is_demo: bool = False) -> None:
        try:
            self._db = sqlite3.connect(
                path or ":memory:", isolation_level=None, check_same_thread=False
            )
            self._prepare(path, is_demo)
        except sqlite3.Error as error:
            raise InputError(
                f"{path}: cannot open the desk's database ({error}). Check --db."
            ) from None

    def _prepare(self, path: Path | None, is_demo: bool) -> None:
        def value(query: str) -> int:
            return self._db.execute(query).fetchone()[0]

        self._db.execute("PRAGMA synchronous = EXTRA")
        if value("SELECT count(*) FROM sqlite_master") == 0:
            self._db.executescript(
                f"BEGIN; {_SCHEMA} INSERT INTO about VALUES ({is_demo:d}); COMMIT;"
            )
        if value("PRAGMA application_id") != APPLICATION_ID:
            raise InputError(f"{path}: this database is not a desk's. Choose another --db.")
        if value("PRAGMA user_version") > FORMAT_VERSION:
            raise InputError(f"{path}: written by a newer orrl. Upgrade to open it.")
        if value("SELECT is_demo FROM about") != is_demo:
            holds = "real days" if is_demo else "a demo"
            raise InputError(f"{path}: it holds {holds}, and the two do not mix. Use another --db.")

    def entries(self, day: date) -> list[Entry]:
        rows = self._db.execute(
            "SELECT entry FROM entries WHERE day = ? ORDER BY number", (str(day),)
        )
        return [Entry.model_validate_json(text) for (text,) in rows]

    def days(self) -> list[date]:
        rows = self._db.execute("SELECT DISTINCT day FROM entries ORDER BY day")
        return [date.fromisoformat(text) for (text,) in rows]

    def append(self, day: date, entry: Entry) -> None:
        row = str(day), entry.number, entry.model_dump_json(exclude_defaults=True)
        self._db.execute("INSERT INTO entries VALUES (?, ?, ?)", row)

    def close(self) -> None:
        self._db.close()
