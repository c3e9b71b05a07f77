"""The answers that screens ask for again and again. Each is worked out once for a day's version."""

import threading
from collections.abc import Callable
from datetime import date
from typing import TypeVar

from orrl.desk.advice.forecast import AS_THEY_STAND, USUAL_FETCH_MINUTES, DayForecast, RestOfDay
from orrl.desk.advice.look_ahead import ROLLOUT
from orrl.desk.advice.remedies import troubles
from orrl.desk.advice.what_if import WhatIf, what_if
from orrl.desk.concurrency import SharedAnswers
from orrl.desk.day.wider_scenario import stand_ins
from orrl.desk.log.alerts import Alert, alerts
from orrl.desk.log.lines import log_lines
from orrl.desk.service.desk import Desk
from orrl.desk.web.board import Board, case_views, room_views, surgeon_views
from orrl.policies import play
from orrl.policies.look_ahead import base_of
from orrl.policies.shipped import GENERAL, shipped_policy

Value = TypeVar("Value")


class Screens:
    def __init__(self, desk: Desk, fetch_minutes: float = USUAL_FETCH_MINUTES) -> None:
        self.desk, self._fetch_minutes = desk, fetch_minutes
        self._answers = SharedAnswers(32)
        # One of each kind is worked out at a time, so a screen that waits gets the latest day.
        self._turns = {kind: threading.Lock() for kind in ("board", "forecast", "what-if")}
        self._names = {alias: name for name, alias in reversed(list(desk.suite_files.key.items()))}

    def warm_up(self) -> None:
        """Compile the kernel before anyone is kept waiting by that."""
        desk, thinking = self.desk, self.desk.adviser.thinking
        others = (ROLLOUT, shipped_policy(GENERAL, None)) if thinking else ()
        days = desk.source.draw(0, range(1))
        for policy in (base_of(desk.policy), AS_THEY_STAND, *others):
            play(policy, desk.source.suite, days)
        self.board(desk.today())

    def version(self, day: date) -> str:
        log = self.desk.log(day)
        return self.desk.version(log, self.desk.now(log))

    def _in_turn(self, kind: str, day: date, key: object, work_out: Callable[[], Value]) -> Value:
        if ready := self._answers.peek((kind, self.version(day), key)):
            return ready
        with self._turns[kind]:
            return self._answers.get((kind, self.version(day), key), work_out)

    def board(self, day: date) -> str:
        """As JSON."""
        return self._in_turn("board", day, None, lambda: self._board(day).model_dump_json())

    def _board(self, day: date) -> Board:
        desk, log = self.desk, self.desk.log(day)
        now, scenario = desk.now(log), log.kept.scenario
        advice = desk.adviser.advice(log, now)
        with desk.adviser.advising.claimed():
            cases = case_views(advice, self._names, desk.entering.give_way)
        faults = [Alert(kind=kind, text=text) for kind, text in desk.faults.items()]
        types = {name: kind.urgency for name, kind in scenario.types.items()}
        return Board(
            day=day,
            version=desk.version(log, now),
            now=now,
            scenario=scenario.name,
            policy=desk.policy.name,
            demo=desk.wall_clock is None,
            slot_minutes=scenario.day.slot_minutes,
            has_beds=bool(scenario.recovery_beds),
            has_list=advice.day.has_list or any(c.is_listed for c in advice.day.cases.values()),
            caution=desk.caution,
            fallback=advice.fallback,
            types=types | {urgency: urgency for urgency in stand_ins(scenario)},
            entries=len(log.entries),
            clock_shifts=log.clock.shifts,
            alerts=faults + alerts(log, advice.day, now),
            surgeons=surgeon_views(advice, self._names),
            rooms=list(room_views(advice)),
            cases=cases,
            log=list(log_lines(log)),
        )

    def forecast(self, day: date) -> DayForecast:
        return self._in_turn("forecast", day, None, lambda: self._forecast(day))

    def _forecast(self, day: date) -> DayForecast:
        desk, log = self.desk, self.desk.log(day)
        advice = desk.adviser.advice(log, desk.now(log))
        rest = RestOfDay(advice, desk.adviser.model_for(log).futures, desk.adviser.give_way)
        waiting = [case for case in advice.live.cases if case.status == "waiting"]
        return DayForecast(
            day=day,
            version=desk.version(log, advice.now),
            futures=rest.position.futures.size,
            rooms=[rest.of_room(room) for room in range(len(advice.day.room_names))],
            cases=[rest.of_case(case, self._fetch_minutes) for case in waiting],
            warnings=troubles(rest),
        )

    def what_if(self, day: date, at: float | None, room: str | None, futures: int) -> WhatIf:
        def work_out() -> WhatIf:
            advice = self.desk.advice(day, at)
            number = advice.day.room_number(room) if room else None
            return what_if(advice, number, futures, self.desk.adviser.give_way)

        return self._in_turn("what-if", day, (at, room, futures), work_out)
