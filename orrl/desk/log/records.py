"""The visits' records in the database: which entries each has, and which days it is on.

The table `mentions` ties entries to visits, and never changes. The table `visits` only repeats what
the records come to, so that a day can find its own. The caller holds the desk's lock.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import date, timedelta
from itertools import count

from orrl.desk.history.events import Entry
from orrl.desk.history.page import ROOM, Mention, Page, Said
from orrl.desk.history.visit import Visit, heard
from orrl.desk.log.store import Store

PAGES_IN_MEMORY, VISITS_IN_MEMORY = 32, 8000
LONGEST_GAP = timedelta(7)  # without a desk, over which it still carries what was left unfinished


class Records:
    def __init__(
        self, store: Store, page_from: Callable[[date, list[Entry], dict[int, Mention]], Page]
    ) -> None:
        self._store, self._db, self._page_from = store, store.db, page_from
        self._pages, self._visits = dict[date, Page](), dict[str, Visit]()
        self._unbroken_since = dict[date, date]()
        self.heard: int = self._db.execute("SELECT max(heard) FROM mentions").fetchone()[0] or 0

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """What is remembered falls with what is stored."""
        before = dict(self._pages), dict(self._visits), self.heard
        try:
            with self._store.transaction():
                yield
        except BaseException:
            self._pages, self._visits, self.heard = before
            self._unbroken_since = {}
            raise

    def forget(self) -> None:
        self._pages, self._visits, self._unbroken_since = {}, {}, {}

    def page(self, day: date) -> Page:
        if (page := self._pages.pop(day, None)) is None:
            mentions: dict[int, Mention] = {}
            query = "SELECT number, heard, name, visit FROM mentions WHERE day = ?"
            for number, order, name, visit in self._db.execute(query, (str(day),)):
                had = mentions.setdefault(number, Mention(order, {}))
                had.visits[name] = visit
            page = self._page_from(day, self._store.entries(day), mentions)
        if len(self._pages) >= PAGES_IN_MEMORY:
            del self._pages[next(iter(self._pages))]
        self._pages[day] = page
        return page

    def history(self, id: str, before: int | None = None) -> list[Said]:
        rows = self._db.execute(
            "SELECT day, number, name FROM mentions WHERE visit = ? AND heard < ? ORDER BY heard",
            (id, before or self.heard + 1),
        )
        found = []
        for day, number, name in rows.fetchall():
            said = self.page(date.fromisoformat(day)).said(number, name)
            if said.entry.event.kind == "swapped":
                (other,) = {*said.mention.visits.values()} - {id}
                said = said._replace(other=self.history(other, said.order))
            found.append(said)
        return found

    def visit(self, id: str) -> Visit:
        if id not in self._visits:
            if len(self._visits) >= VISITS_IN_MEMORY:
                self._visits = {}
            self._visits[id] = heard(id, self.history(id))
        return self._visits[id]

    def named(self, name: str) -> Iterator[Visit]:
        """The latest first."""
        query = "SELECT id FROM visits WHERE name = ? ORDER BY rowid DESC LIMIT 10"
        return (self.visit(id) for (id,) in self._db.execute(query, (name,)).fetchall())

    def new_id(self, day: date, name: str) -> str:
        query = "SELECT 1 FROM mentions WHERE visit = ?1 UNION SELECT 1 FROM messages "
        query += "WHERE reference = ?2 AND visit = ?1"
        ids = (f"{day}/{number}/{name}" for number in count(1))
        return next(id for id in ids if not self._db.execute(query, (id, name)).fetchone())

    def tie(self, day: date, number: int, visits: Mapping[str, str]) -> Mention:
        self.heard += bool(visits)
        rows = ((str(day), number, self.heard, name, id) for name, id in visits.items())
        self._db.executemany("INSERT INTO mentions VALUES (?, ?, ?, ?, ?)", rows)
        return Mention(self.heard, dict(visits))

    def add(self, day: date, entry: Entry, visits: Mapping[str, str]) -> None:
        page = self.page(day)
        self._store.append(day, entry)
        self._pages[day] = page.followed_by(entry, self.tie(day, entry.number, visits))
        self.settle(visits.values())

    def settle(self, ids: Iterable[str]) -> None:
        """Work these records out again, and those that they have been swapped with."""
        ids = [id for id in ids if not id.startswith(ROOM)]
        for id in ids:  # which grows
            self._visits.pop(id, None)
            visit = self.visit(id)
            swaps = (said for said in visit.history if said.entry.event.kind == "swapped")
            ids += {other for said in swaps for other in said.mention.visits.values()} - {*ids}
            first, last = map(str, visit.days) if visit.days else (None, None)
            began = visit.beginning and visit.beginning.value
            self._db.execute(
                "INSERT INTO visits VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7) ON CONFLICT (id) DO UPDATE "
                "SET first_day = ?3, last_day = ?4, is_open = ?5, room = ?6, began = ?7",
                (id, visit.name, first, last, visit.is_open, visit.get("theatre"), began),
            )

    def note_run(self, day: date) -> None:
        if self._db.execute("INSERT OR IGNORE INTO days_run VALUES (?)", (str(day),)).rowcount:
            self._unbroken_since = {}

    def carried_from(self, day: date, today: date) -> date:
        """The earliest day whose unfinished business reaches this one, if the desk ran on it."""
        query = "SELECT 1 FROM days_run WHERE day = ?"
        if day != today and not self._db.execute(query, (str(day),)).fetchone():
            return day
        if day not in self._unbroken_since:
            since, query = (
                day - LONGEST_GAP,
                "SELECT day FROM days_run WHERE day < ? ORDER BY day DESC",
            )
            for (text,) in self._db.execute(query, (str(day),)).fetchall():
                if text >= str(since):
                    since = date.fromisoformat(text) - LONGEST_GAP
            (copied,) = self._db.execute("SELECT copied_until FROM about").fetchone()
            self._unbroken_since[day] = min(day, max(since, date.fromisoformat(copied)))
        return self._unbroken_since[day]

    def on(self, day: date, since: date) -> list[str]:
        """A case that never left its room is carried on until another has had that room."""
        rows = self._db.execute(
            "SELECT id FROM visits WHERE last_day >= ?1 AND first_day <= ?1 UNION ALL "
            "SELECT id FROM visits AS v WHERE is_open AND last_day >= ?2 AND last_day < ?1 "
            "AND NOT EXISTS (SELECT 1 FROM visits WHERE v.began AND last_day >= v.last_day "
            "AND last_day < ?1 AND room = v.room AND began > v.began)",
            (str(day), str(since)),
        )
        return [id for (id,) in rows]

    def left_closed(self, day: date, since: date, rooms: Iterable[str]) -> list[str]:
        """Which of these rooms an earlier day left closed."""
        query = "SELECT DISTINCT day FROM mentions WHERE visit = ? AND day >= ? AND day < ? "
        query += "ORDER BY day DESC"
        closed = []
        for room in rooms:
            for (text,) in self._db.execute(query, (ROOM + room, str(since), str(day))).fetchall():
                page = self.page(date.fromisoformat(text))
                kinds = ("room_closed", "room_reopened")
                mine = [e for e in page.standing if e.event.kind in kinds]
                mine = [e for e in mine if getattr(e.event, "room", None) == room]
                if mine:
                    last = max(mine, key=lambda entry: (page.times[entry.number], entry.number))
                    closed += [room] * (last.event.kind == "room_closed")
                    break
        return closed
