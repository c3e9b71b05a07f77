"""When each case will start and each room will finish, if the lists are run as they stand."""

from collections.abc import Callable
from datetime import date

import numpy as np
from pydantic import BaseModel, Field

from orrl.desk.advice.live import Live
from orrl.desk.advice.position import Position, play_on
from orrl.desk.advice.turns import Advice
from orrl.desk.advice.what_if import affordable
from orrl.desk.concurrency import GiveWay
from orrl.desk.day.case import Case
from orrl.measures import Played
from orrl.measures.forecast import Forecast, Likely, forecast
from orrl.policies.rules import COORDINATOR, untuned
from orrl.sim import Simulator
from orrl.sim.futures import FutureSource

FUTURES = 200
USUAL_FETCH_MINUTES = 20

# It puts no case off by choice, so that the forecast shows what the lists would really take.
AS_THEY_STAND = untuned(COORDINATOR, overtime=0)


class Span(BaseModel):
    """Eight futures in ten lie from `low` to `high`."""

    expected: float
    low: float
    high: float


class CaseForecast(BaseModel):
    case: str
    room: str | None = Field(description="Its likeliest.")
    in_room: Span | None = Field(description="Its wheels-in, in the futures in which it is done.")
    send_at: float | None = Field(description="So that the room seldom waits for the patient.")
    chance_put_off: float


class RoomForecast(BaseModel):
    room: str
    finish: Span | None = Field(description="With the urgent cases that it takes.")
    chance_overtime: float


class Trouble(BaseModel):
    room: str | None
    text: str
    effect: str | None = Field(default=None, description="Of the remedy, on the whole suite.")
    action: str | None = Field(default=None, description="What `event` does, for a button.")
    event: dict[str, object] | None = Field(default=None, description="Post it to take the remedy.")


class DayForecast(BaseModel):
    day: date
    version: str
    futures: int
    rooms: list[RoomForecast]
    cases: list[CaseForecast]
    warnings: list[Trouble]


class RestOfDay:
    """Futures in which the rooms follow the advice now, and their lists afterwards."""

    def __init__(self, advice: Advice, source: FutureSource, give_way: GiveWay) -> None:
        self.advice, self.day, self._give_way = advice, advice.day, give_way
        suite = advice.suite._replace(cases_are_interchangeable=False)
        position = Position.expected(Live(advice.day, suite, advice.now))
        self.position = position.redrawn(affordable(advice, FUTURES, by_rule=True), source)
        self.closes = advice.usual_suite.room_calendar.closes
        self._head_starts = self._setups_under_way()
        self.played = self.play()
        self.forecast = self.forecast_of(self.played)
        self.median_free_at = np.median(self.played.simulator.state.rooms["free_at"], axis=0)

    def _setups_under_way(self) -> np.ndarray:
        """A feed does not say when a setup begins, so a room that is empty is taken to be at it."""
        day, live = self.day, self.advice.live
        durations = self.position.futures.days.cases["duration"]
        done = np.zeros(len(live.cases), int)
        for room, made in self.advice.choices.items():
            last = max(day.in_room[room], key=lambda case: case.left or 0, default=None)
            if made.case and last and last.is_fed and last.in_room == last.started:
                case, idle = day.cases[made.case], live.slot - day.clock.slot(last.left or 0)
                slots = done[live.places[case.name]] = min(idle, day.setup_slots(case, room))
                column = self.position.column_of(case)
                durations[:, column] = (durations[:, column] - slots).clip(1)
        return done

    def play(self, change: Callable[[Simulator], None] | None = None) -> Played:
        """`change` may edit the futures' cases first."""
        simulator = self.position.play()
        if change:
            change(simulator)
            simulator = simulator.select(np.arange(len(simulator.days.cases)))
        self.advice.follow(self.position, simulator)
        play_on(AS_THEY_STAND, simulator, self._give_way)
        return Played(simulator, self.closes)

    def forecast_of(self, played: Played) -> Forecast:
        """Its cases are the live ones."""
        columns = self.position.futures.columns[None]
        return forecast(played, columns, head_start=self._head_starts, nearest=True)

    def chance_put_off(self, case: Case, made: Forecast) -> float:
        return float(made.chance_put_off[self.advice.live.places[case.name]])

    def overrun_minutes(self, room: int, made: Forecast) -> float:
        return float(made.overrun[room]) * self.day.scenario.day.slot_minutes

    def _span(self, slots: Likely, place: int, not_before: float = -np.inf) -> Span:
        expected, low, high = (max(not_before, self.day.clock.minute(of[place])) for of in slots)
        return Span(expected=expected, low=low, high=high)

    def of_case(self, case: Case, fetch_minutes: float) -> CaseForecast:
        made, place = self.forecast, self.advice.live.places[case.name]
        is_done, needed = made.room[place] >= 0, self.day.clock.minute(made.ready_by[place])
        return CaseForecast(
            case=case.name,
            room=self.day.room_names[made.room[place]] if is_done else None,
            in_room=self._span(made.start, place, self.advice.now) if is_done else None,
            send_at=needed - fetch_minutes if is_done else None,
            chance_put_off=round(self.chance_put_off(case, made), 2),
        )

    def of_room(self, room: int) -> RoomForecast:
        is_used = self.median_free_at[room] > 0
        return RoomForecast(
            room=self.day.room_names[room],
            finish=self._span(self.forecast.finish, room) if is_used else None,
            chance_overtime=round(float(self.forecast.chance_overtime[room]), 2),
        )
