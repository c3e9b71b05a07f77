"""A day that the desk has seen: what happened, and what it had foreseen."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from orrl.desk.day.case import Case
from orrl.desk.day.state import DeskDay
from orrl.desk.history.events import HANDOVER
from orrl.desk.log.day_log import Log
from orrl.desk.log.journal import Journal
from orrl.desk.score.foresight import Foresight, kept_on


class Stay(NamedTuple):
    """A case's time in a room, in its day's minutes."""

    case: Case
    came: float
    ended: float


class PastDay:
    def __init__(self, log: Log, foresights: list[Foresight], is_over: bool) -> None:
        self.log, self.date, self.foresights, self.is_over = log, log.clock.day, foresights, is_over
        self.day: DeskDay = log.whole
        self.by_visit = {case.visit.id: case for case in self.day.cases.values()}
        self.stays = sorted(self._stays(), key=lambda stay: stay.came)

    def _stays(self) -> Iterator[Stay]:
        """Of the cases that went in on this day, whichever day they came out."""
        for name, case in self.day.cases.items():
            visit = self.log.visits[name]
            began, ended = visit.beginning, visit.ending("no_bed") or visit.ending("left")
            is_its_own = (
                began and began.said.day == self.date and began.said.entry.source != HANDOVER
            )
            if is_its_own and ended and case.started is not None:
                end = self.log.clock.minute_at(ended)
                yield Stay(case, min(end, self.day.wheels_in(case)), end)

    @property
    def last_start(self) -> float:
        """After it the scenario starts nothing, and so foresees nothing."""
        return self.log.clock.minute(self.day.scenario.slots)

    def finish(self, room: str) -> float | None:
        number = self.day.room_number(room)
        ends = (s.ended for s in self.stays if s.case.room == number and s.came < self.last_start)
        return max(ends, default=None)


def past_days(journal: Journal, days: list[date]) -> list[PastDay]:
    with journal.lock:
        today = journal.today()
        return [PastDay(journal.log(d), kept_on(journal.store, d), d < today) for d in days]
