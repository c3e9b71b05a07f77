"""The answers that screens ask for again and again. Each is worked out once for a day's version."""

import threading
from collections.abc import Callable
from datetime import date
from typing import TypeVar

from pydantic import BaseModel

from orrl.desk.advice.emergencies import late_emergencies
from orrl.desk.advice.look_ahead import SIMPLE
from orrl.desk.advice.picture import USUAL_FETCH_MINUTES, CaseForecast, RoomForecast
from orrl.desk.advice.remedies import Trouble, troubles
from orrl.desk.advice.turns import Advice
from orrl.desk.advice.what_if import WhatIf, what_if
from orrl.desk.concurrency import SharedAnswers
from orrl.desk.day.wider_scenario import stand_ins
from orrl.desk.history.events import Recommendation
from orrl.desk.history.refusals import Impossible
from orrl.desk.log.alerts import Alert, alerts
from orrl.desk.log.case_history import overruled
from orrl.desk.log.lines import log_lines
from orrl.desk.service.desk import Desk
from orrl.desk.web.board import Board, case_views, room_views, surgeon_views
from orrl.desk.web.surgeon_names import SurgeonNames
from orrl.policies import play
from orrl.policies.look_ahead import base_of
from orrl.policies.shipped import GENERAL, shipped_policy

Value = TypeVar("Value")


class DayForecast(BaseModel):
    day: date
    version: str
    futures: int
    rooms: list[RoomForecast]
    cases: list[CaseForecast]
    warnings: list[Trouble]


class Screens:
    def __init__(self, desk: Desk, fetch_minutes: float = USUAL_FETCH_MINUTES) -> None:
        self.desk, desk.adviser.fetch_minutes = desk, fetch_minutes
        self.names, self._answers = SurgeonNames(desk.suite_files.key), SharedAnswers(32)
        # Few are worked out at a time, so a screen that waits gets the latest day. A board need
        # not wait for one that is out of date.
        at_once = {"board": 2, "forecast": 1, "what-if": 1}
        self._turns = {kind: threading.Semaphore(count) for kind, count in at_once.items()}

    def warm_up(self) -> None:
        """Compile the kernel before anyone is kept waiting by that."""
        desk, thinking = self.desk, self.desk.adviser.thinking
        others = (SIMPLE, shipped_policy(GENERAL, None)) if thinking else ()
        days = desk.source.draw(0, range(1))
        for policy in (base_of(desk.policy), *others):
            play(policy, desk.source.suite, days)
        self.board(desk.today(), shows_advice=False)

    def version(self, day: date) -> str:
        return self.desk.version(self.desk.log(day))

    def _in_turn(self, kind: str, day: date, key: object, work_out: Callable[[], Value]) -> Value:
        if begun := self._answers.begun((kind, self.version(day), key)):
            return begun.result()
        with self._turns[kind]:
            return self._answers.get((kind, self.version(day), key), work_out)

    def recommendations(self, day: date, at: float | None) -> list[Recommendation]:
        if self.desk.is_shadow:
            return []
        advice = self.desk.advice(day, at)
        advice.is_shown = True
        return self.names.put_into(advice.recommendations, advice.day.cases)

    def board(self, day: date, shows_advice: bool = True) -> str:
        """As JSON."""
        text, advice = self._in_turn("board", day, None, lambda: self._board(day))
        advice.is_shown |= shows_advice
        return text

    def _board(self, day: date) -> tuple[str, Advice]:
        desk, log = self.desk, self.desk.log(day)
        version, now, scenario = desk.version(log), desk.known_until(log), log.kept.scenario
        picture = None if desk.is_shadow else desk.adviser.picture(log, now)
        advice = picture.advice if picture else desk.adviser.quick(log, now)
        faults = [Alert(kind=kind, text=text) for kind, text in desk.faults.items()]
        types = {name: kind.urgency for name, kind in scenario.types.items()}
        board = Board(
            day=day,
            version=version,
            now=desk.now(log),
            scenario=scenario.name,
            policy=desk.policy.name,
            demo=desk.wall_clock is None,
            shadow=desk.is_shadow,
            slot_minutes=scenario.day.slot_minutes,
            has_beds=bool(scenario.recovery_beds),
            has_list=advice.day.has_list or any(c.is_listed for c in advice.day.cases.values()),
            caution=desk.caution,
            fallback=advice.fallback if picture else None,
            types=types | {urgency: urgency for urgency in stand_ins(scenario)},
            entries=len(log.entries),
            clock_shifts=log.clock.shifts,
            emergencies=late_emergencies(picture) if picture else [],
            alerts=faults + alerts(log, advice.day, now) + desk.drift_alerts,
            overruled=list(overruled(log)),
            surgeons=surgeon_views(advice, self.names.by_pseudonym),
            rooms=list(room_views(advice, picture)),
            cases=list(case_views(advice, picture, self.names.by_pseudonym, log.contents.has_come)),
            log=list(log_lines(log)),
        )
        return self.names.put_into(board, log.visits).model_dump_json(), advice

    def forecast(self, day: date) -> DayForecast:
        return self._in_turn("forecast", day, None, lambda: self._forecast(day))

    def _forecast(self, day: date) -> DayForecast:
        desk, log = self.desk, self.desk.log(day)
        version = desk.version(log)
        if desk.is_shadow:
            return DayForecast(day=day, version=version, futures=0, rooms=[], cases=[], warnings=[])
        picture = desk.adviser.picture(log, desk.known_until(log))
        made = DayForecast(
            day=day,
            version=version,
            futures=picture.position.futures.size,
            rooms=picture.rooms,
            cases=list(picture.cases.values()),
            warnings=late_emergencies(picture) + troubles(picture, desk.adviser.give_way),
        )
        return self.names.put_into(made, log.visits)

    def what_if(self, day: date, at: float | None, room: str | None, futures: int) -> WhatIf:
        if self.desk.is_shadow:
            raise Impossible("This desk runs in the shadows, so it shows no advice.")

        def work_out() -> WhatIf:
            advice = self.desk.advice(day, at)
            number = advice.day.room_number(room) if room else None
            return what_if(advice, number, futures, self.desk.adviser.give_way)

        return self._in_turn("what-if", day, (at, room, futures), work_out)
