"""Keeping score at a running desk, through a connection of its own that holds up no entry."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import date

from orrl.desk.log.alerts import Alert
from orrl.desk.log.journal import Journal
from orrl.desk.score.card import DRIFT_REACH, Scorecard, days_between, scorecard
from orrl.desk.score.drift import drift_of
from orrl.desk.score.recorder import Recorder
from orrl.desk.service.desk import Desk


class Keeper:
    def __init__(self, desk: Desk) -> None:
        self._desk, self.recorder = desk, Recorder(desk)
        self._checked_on: date | None = None

    @contextmanager
    def _reading(self) -> Iterator[Journal]:
        desk = self._desk
        with desk.lock:
            store = desk.store.reader()
        with closing(store):
            yield Journal(desk.scenario, store, desk.wall_clock, desk.zone)

    def scorecard(self, first: date | None, last: date | None) -> Scorecard:
        self.recorder.catch_up()
        with self._reading() as journal:
            days = days_between(journal, first, last)
        return scorecard(days, self._desk.source, self._desk.policy, self._desk.store.path)

    def keep_up(self) -> None:
        """Record the forecast if it is time, and once a day see whether the model is stale."""
        desk, today = self._desk, self._desk.today()
        if desk.wall_clock:
            self.recorder.look()
        if self._checked_on != today:
            with self._reading() as journal:
                days = days_between(journal, today - DRIFT_REACH, today)
            own = [past for past in days if past.log.kept.scenario == desk.scenario]
            said = " ".join(one.text for one in drift_of(own) if one.is_stale)
            text = f"The forecasts may be off. {said} The scorecard says how to mend that."
            desk.drift_alerts, self._checked_on = (
                [Alert(kind="drift", text=text)] * bool(said),
                today,
            )
