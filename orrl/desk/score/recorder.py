"""Recording what the desk foresees, on the quarter hours and whenever a case goes in unadvised.

A day's log never changes, so each record is made later, in a thread of its own, from the log as it
stood. The moments are fixed by the clock, since moments picked by what happened would flatter it.
"""

import logging
import math
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import date, datetime

from orrl.desk.feed.message import Facts
from orrl.desk.feed.story import instants
from orrl.desk.history.clock import MINUTE, NEAR, day_at
from orrl.desk.log.day_log import Log
from orrl.desk.score import foresight
from orrl.desk.service.desk import Desk

EVERY = 15  # minutes
MOST_BEHIND = 8  # records; beyond that, a feed that is catching up waits
logger = logging.getLogger("orrl.desk")


class Recorder:
    def __init__(self, desk: Desk) -> None:
        self._desk, self._thread = desk, ThreadPoolExecutor(1)
        self._places, self._lock = threading.Semaphore(MOST_BEHIND), threading.Lock()
        self._watched_until: dict[date, float] = {}

    def _make(self, log: Log, minute: float, before: str) -> None:
        desk, adviser, name = self._desk, self._desk.adviser, self._desk.policy.name
        try:
            if before:
                made = foresight.of_advice(adviser.advice(log, minute), name, before)
            else:
                made = foresight.of_picture(adviser.picture(log, minute), name, adviser.give_way)
            with desk.lock:
                foresight.keep(desk.store, log.clock.day, made)
        except Exception:
            logger.exception("The desk could not record its forecast.")
        finally:
            self._places.release()

    def _record(self, log: Log, minute: float, before: str = "") -> None:
        if any(case.status == "waiting" for case in log.state(minute).cases.values()):
            self._places.acquire()
            self._thread.submit(self._make, log, minute, before)

    def _quarters_until(self, log: Log, minute: float) -> list[float]:
        """Those of the scenario's hours that have passed since it last looked."""
        clock, day = log.clock, log.clock.day
        with self._lock:
            since = self._watched_until.get(day, log.latest)
            self._watched_until[day] = max(since, minute)
        count = math.ceil(clock.scenario.day.length_minutes / EVERY)
        return [at for n in range(count) if since < (at := clock.dawn + n * EVERY) <= minute]

    def look(self) -> None:
        """At today, by the clock on the wall."""
        log = self._desk.log(self._desk.today())
        if self._quarters_until(log, self._desk.now(log)):
            self._record(log, self._desk.known_until(log))

    def before_message(self, facts: Facts, sent: datetime) -> None:
        """Time goes by the messages too, so that past days can be fed to it."""
        desk = self._desk
        came, left = (
            next(iter(instants(t, desk.zone)), None) for t in (facts.in_room, facts.out_of_room)
        )
        latest = left or came or sent
        moment = min(
            sent if abs(sent - latest) < NEAR * MINUTE else latest, desk.wall_instant() or sent
        )
        log = desk.log(day_at(desk.scenario, moment, desk.zone))
        minute, case = log.clock.minute_of(moment), log.whole.cases.get(facts.case)
        moments = [(quarter, "") for quarter in self._quarters_until(log, minute)]
        if came and case and case.status == "waiting":
            moments.append((min(minute, log.clock.minute_of(came)), case.visit.id))
        for at, before in sorted(moments):
            self._record(log, at, before)

    def catch_up(self) -> None:
        self._thread.submit(int).result()

    def close(self) -> None:
        self._thread.shutdown()
