"""One day at one moment: its entries, and the visits that are on it."""

import hashlib
import math
from collections.abc import Collection, Iterable
from datetime import date
from itertools import count

from orrl.desk.concurrency import lazily
from orrl.desk.day.state import DeskDay
from orrl.desk.day.view import Contents, day_view, latest_minute
from orrl.desk.day.wider_scenario import Additions
from orrl.desk.history.clock import Clock
from orrl.desk.history.visit import Visit
from orrl.desk.log.store import Kept


def is_carried(visit: Visit, day: date) -> bool:
    return visit.days is not None and visit.days[0] < day and not visit.was_put_on(day)


def by_name(present: Iterable[Visit], gone: Collection[Visit], day: date) -> dict[str, Visit]:
    """Where two share a reference, the day's own and the earlier keeps it. Bookings come first."""
    visits = sorted([*present, *gone], key=lambda v: (not v.is_booked, v.history[0].order))
    names: dict[Visit, str] = {}
    taken = set[str]()
    for visit in sorted(visits, key=lambda visit: (visit in gone, is_carried(visit, day))):
        name = visit.name
        if name in taken and visit.days and is_carried(visit, day):
            name = f"{name[:180]} (from {visit.days[0]})"
        spare = (name if n == 1 else f"{name[:190]} ({n})" for n in count(1))
        names[visit] = next(one for one in spare if one not in taken)
        taken.add(names[visit])
    return {names[visit]: visit for visit in visits}


class Log:
    """It never changes, so it can be read without a lock. Its `clock` has the widened scenario."""

    def __init__(
        self,
        contents: Contents,
        kept: Kept,
        additions: Additions,
        clock: Clock,
        retired: Collection[str],
    ) -> None:
        self.contents, self.kept, self.additions, self.clock = contents, kept, additions, clock
        self.page, self.visits, self.entries = contents.page, contents.visits, contents.page.entries
        self._retired = retired
        self._past: tuple[float, DeskDay] | None = None  # a backdated entry asks for it often

    @lazily
    def latest(self) -> float:
        return latest_minute(self.page)

    @lazily
    def elsewhere(self) -> str:
        """A digest of all that bears on the day beside its own entries. Empty if nothing does."""
        day, page, contents = self.clock.day, self.page, self.contents
        said = [
            (visit.id, one.key, one.minute, one.undone_by)
            for visit in self.visits.values()
            for one in visit.history
            if one.day != day
        ]
        gone = sorted(page.visit_ids - {visit.id for visit in self.visits.values()})
        parts = said, gone, sorted(contents.gone), [*contents.closed], not contents.has_come
        text = repr((parts, contents.is_over))
        return hashlib.sha256(text.encode()).hexdigest()[:8] if any(parts) else ""

    @property
    def key(self) -> tuple[date, int, str]:
        """The same for as long as the day is."""
        return self.clock.day, len(self.entries), self.elsewhere

    @lazily
    def whole(self) -> DeskDay:
        return day_view(self.clock, self.contents, self._retired)

    def state(self, until: float = math.inf) -> DeskDay:
        if until >= self.latest:
            return self.whole
        if (past := self._past) is None or past[0] != until:
            past = self._past = until, day_view(self.clock, self.contents, self._retired, until)
        return past[1]

    def name_of(self, id: str) -> str | None:
        return next((name for name, visit in self.visits.items() if visit.id == id), None)
