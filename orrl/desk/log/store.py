"""The desk's database. What a transaction writes is on disk when it ends. Entries never change."""

import hashlib
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import date
from pathlib import Path
from typing import NamedTuple, Self

from orrl.desk.history.events import Entry
from orrl.errors import InputError
from orrl.files import atomic_path
from orrl.scenario import Scenario

FORMAT_VERSION = 3
APPLICATION_ID = int.from_bytes(b"orrl")
LEAST_FREE_MB = 20
PROBE_BYTES = 32_768  # more than an ordinary entry, so that the probe fails first

# What brings a database from each version to the next, beginning with an empty one.
_MIGRATIONS = (
    f"""
    CREATE TABLE about (is_demo INTEGER NOT NULL);
    CREATE TABLE entries (
        day TEXT NOT NULL, number INTEGER NOT NULL, entry TEXT NOT NULL, PRIMARY KEY (day, number)
    );
    CREATE TRIGGER no_update BEFORE UPDATE ON entries BEGIN SELECT RAISE(ABORT, 'append-only'); END;
    CREATE TRIGGER no_delete BEFORE DELETE ON entries BEGIN SELECT RAISE(ABORT, 'append-only'); END;
    INSERT INTO about VALUES (:is_demo);
    PRAGMA application_id = {APPLICATION_ID};
    """,
    """
    CREATE TABLE scenarios (digest TEXT NOT NULL UNIQUE, scenario TEXT NOT NULL);
    CREATE TABLE days (day TEXT PRIMARY KEY, digest TEXT NOT NULL, zone TEXT);
    CREATE TABLE messages (
        digest TEXT NOT NULL UNIQUE, reference TEXT, received TEXT NOT NULL, facts TEXT NOT NULL
    );
    CREATE INDEX messages_by_case ON messages (reference);
    CREATE TABLE fed_cases (reference TEXT PRIMARY KEY, day TEXT NOT NULL);
    CREATE TABLE unplaced (
        id INTEGER PRIMARY KEY AUTOINCREMENT, subject TEXT NOT NULL UNIQUE, about TEXT NOT NULL,
        dismissed_by TEXT
    );
    CREATE TABLE aliases (role TEXT NOT NULL, value TEXT NOT NULL, name TEXT NOT NULL, by TEXT,
        PRIMARY KEY (role, value));
    CREATE TABLE probe (id INTEGER PRIMARY KEY, filler BLOB);
    """,
    # upgrade.py fills in the first two for the entries that are there already.
    """
    CREATE TABLE mentions (
        day TEXT NOT NULL, number INTEGER NOT NULL, heard INTEGER NOT NULL, name TEXT NOT NULL,
        visit TEXT NOT NULL
    );
    CREATE INDEX mentions_by_day ON mentions (day);
    CREATE INDEX mentions_by_visit ON mentions (visit, heard);
    CREATE TABLE visits (
        id TEXT PRIMARY KEY, name TEXT NOT NULL, first_day TEXT, last_day TEXT,
        is_open INTEGER NOT NULL, room TEXT, began REAL
    );
    CREATE INDEX visits_by_day ON visits (last_day, first_day);
    CREATE INDEX visits_by_name ON visits (name);
    CREATE INDEX open_visits ON visits (last_day) WHERE is_open;
    CREATE TABLE days_run (day TEXT PRIMARY KEY);
    ALTER TABLE about ADD COLUMN copied_until TEXT;
    ALTER TABLE messages ADD COLUMN visit TEXT;
    ALTER TABLE aliases ADD COLUMN since INTEGER NOT NULL DEFAULT 0;
    CREATE TABLE foresights (
        day TEXT NOT NULL, minute REAL NOT NULL, before TEXT NOT NULL, foresight TEXT NOT NULL,
        PRIMARY KEY (day, minute, before)
    );
    """,
)


class Kept(NamedTuple):
    """The scenario and time zone that a day had at its latest entry."""

    scenario: Scenario
    zone: str | None


def _require_a_desk_s(db: sqlite3.Connection, path: Path | None) -> int:
    """Gives its version."""
    if db.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
        raise InputError(f"{path}: this database is not a desk's. Choose another --db.")
    if (version := db.execute("PRAGMA user_version").fetchone()[0]) > FORMAT_VERSION:
        raise InputError(f"{path}: written by a newer orrl. Upgrade to open it.")
    return version


def _opened(path: Path, mode: str) -> sqlite3.Connection:
    if not path.is_file():
        raise InputError(f"{path}: there is no such database. Give the desk's --db.")
    return sqlite3.connect(f"{path.resolve().as_uri()}?mode={mode}", uri=True, isolation_level=None)


def _in_memory(db: sqlite3.Connection) -> sqlite3.Connection:
    db.backup(copy := sqlite3.connect(":memory:", isolation_level=None))
    return copy


class Store:
    """Not for two threads at once. Without a path, the log lives in memory."""

    def __init__(self, path: Path | None, is_demo: bool = False) -> None:
        self.path, self._scenarios = path, dict[str, Scenario]()
        try:
            self.db = sqlite3.connect(
                path or ":memory:", isolation_level=None, check_same_thread=False
            )
            try:
                self._prepare(is_demo)
            except BaseException:
                self.db.close()
                raise
        except sqlite3.Error as error:
            raise InputError(
                f"{path}: cannot open the desk's database ({error}). Check --db, and that no "
                "other program has it open."
            ) from None

    @classmethod
    def reading(cls, path: Path) -> Self:
        """As it stands now, even while a desk runs. The file is not changed, nor upgraded."""
        try:
            return cls._of(_opened(path, "ro"), path)
        except sqlite3.Error as error:
            raise InputError(f"{path}: cannot read the desk's database ({error}).") from None

    def reader(self) -> Self:
        return self.reading(self.path) if self.path else self._of(_in_memory(self.db), None)

    @classmethod
    def _of(cls, db: sqlite3.Connection, path: Path | None) -> Self:
        store = cls.__new__(cls)
        store.db, store.path, store._scenarios = db, path, {}
        db.execute("BEGIN")  # so that all that is read is of one moment
        is_current = _require_a_desk_s(db, path) == FORMAT_VERSION
        if not (is_current and db.execute("SELECT copied_until FROM about").fetchone()[0]):
            with closing(db):
                store.db = _in_memory(db)
            store._prepare(store.db.execute("SELECT is_demo FROM about").fetchone()[0])
        return store

    def _prepare(self, is_demo: bool) -> None:
        db, version = self.db, 0
        if db.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]:
            version = _require_a_desk_s(db, self.path)
            if db.execute("SELECT is_demo FROM about").fetchone()[0] != is_demo:
                holds = "real days" if is_demo else "a demo"
                raise InputError(
                    f"{self.path}: it holds {holds}, and the two do not mix. Use another --db."
                )
        # With a write-ahead log, readers never hold up an entry. A plain fsync on macOS stops at
        # the drive's cache.
        for setting in ("fullfsync = ON", "synchronous = EXTRA", "journal_mode = WAL"):
            db.execute(f"PRAGMA {setting}")
        if version < FORMAT_VERSION:
            script = "".join(_MIGRATIONS[version:]).replace(":is_demo", f"{is_demo:d}")
            db.executescript(f"BEGIN; {script} PRAGMA user_version = {FORMAT_VERSION}; COMMIT;")

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """One may lie within another, and fail alone."""
        is_inner = self.db.in_transaction
        self.db.execute("SAVEPOINT inner" if is_inner else "BEGIN IMMEDIATE")
        try:
            yield
            self.db.execute("RELEASE inner" if is_inner else "COMMIT")
        except BaseException:
            undoing = ("ROLLBACK TO inner", "RELEASE inner") if is_inner else ("ROLLBACK",)
            for statement in undoing if self.db.in_transaction else ():
                self.db.execute(statement)
            raise

    def entries(self, day: date) -> list[Entry]:
        query = "SELECT entry FROM entries WHERE day = ? ORDER BY number"
        return [Entry.model_validate_json(text) for (text,) in self.db.execute(query, (str(day),))]

    def days(self, first: date = date.min, last: date = date.max) -> list[date]:
        query = "SELECT DISTINCT day FROM entries WHERE day BETWEEN ? AND ? ORDER BY day"
        rows = self.db.execute(query, (str(first), str(last)))
        return [date.fromisoformat(text) for (text,) in rows]

    def append(self, day: date, entry: Entry) -> None:
        row = str(day), entry.number, entry.model_dump_json(exclude_defaults=True)
        self.db.execute("INSERT INTO entries VALUES (?, ?, ?)", row)

    def keep(self, day: date, kept: Kept) -> None:
        text = kept.scenario.model_dump_json(exclude_defaults=True)
        digest = hashlib.sha256(text.encode()).hexdigest()
        self.db.execute("INSERT OR IGNORE INTO scenarios VALUES (?, ?)", (digest, text))
        self.db.execute("REPLACE INTO days VALUES (?, ?, ?)", (str(day), digest, kept.zone))
        self._scenarios[digest] = kept.scenario

    def _scenario(self, digest: str) -> Scenario:
        if digest not in self._scenarios:
            query = "SELECT scenario FROM scenarios WHERE digest = ?"
            (text,) = self.db.execute(query, (digest,)).fetchone()
            self._scenarios[digest] = Scenario.model_validate_json(text)
        return self._scenarios[digest]

    def kept(self, day: date) -> Kept | None:
        row = self.db.execute("SELECT digest, zone FROM days WHERE day = ?", (str(day),)).fetchone()
        return row and Kept(self._scenario(row[0]), row[1])

    def last_kept(self) -> Kept | None:
        row = self.db.execute("SELECT day FROM days ORDER BY rowid DESC").fetchone()
        return row and self.kept(date.fromisoformat(row[0]))

    def scenarios(self) -> list[Scenario]:
        """All that a day was ever kept under, the latest first."""
        rows = self.db.execute("SELECT digest FROM scenarios ORDER BY rowid DESC").fetchall()
        return [self._scenario(digest) for (digest,) in rows]

    def trouble(self) -> str | None:
        """Why an entry could not be saved now, if it could not. It tries a real write."""
        try:
            self.db.execute(f"REPLACE INTO probe VALUES (1, randomblob({PROBE_BYTES}))")
            # So that the main file is up to date, even if the desk is killed.
            self.db.execute("PRAGMA wal_checkpoint(PASSIVE)")
            if self.path and not Path(self.path).exists():
                return "the database's file has been moved or deleted"
            free = shutil.disk_usage(self.path).free / 1e6 if self.path else LEAST_FREE_MB
        except (sqlite3.Error, OSError) as error:
            return f"the database failed ({error})"
        return f"the disk has only {free:.0f} MB free" if free < LEAST_FREE_MB else None

    def close(self) -> None:
        self.db.close()


def back_up(path: Path, copy: Path) -> int:
    """Copy a database as it stands at one moment, into one file. Gives the number of entries."""
    try:
        with closing(_opened(path, "rw")) as source:
            _require_a_desk_s(source, path)
            with atomic_path(copy) as scratch, closing(sqlite3.connect(scratch)) as target:
                shutil.copymode(path, scratch)
                source.backup(target)
                target.execute("PRAGMA journal_mode = DELETE")
                if (verdict := target.execute("PRAGMA quick_check").fetchone()[0]) != "ok":
                    raise InputError(f"{path}: the database is damaged ({verdict}).")
                return target.execute("SELECT count(*) FROM entries").fetchone()[0]
    except sqlite3.Error as error:
        raise InputError(f"{path}: cannot copy it to {copy} ({error}).") from None
