"""When each case will start and each room will finish, if the lists are run as they stand."""

from collections.abc import Callable
from datetime import date

import numpy as np
from pydantic import BaseModel, Field

from orrl.desk.advice import Advice
from orrl.desk.case import Case
from orrl.desk.live import Live
from orrl.desk.pace import play_on
from orrl.desk.position import Position
from orrl.desk.what_if import affordable
from orrl.planning.forecast import HIGH, LOW, READY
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

    def __init__(self, advice: Advice, source: FutureSource, give_way: Callable[[], None]) -> None:
        self.advice, self.day, self._give_way = advice, advice.day, give_way
        suite = advice.suite._replace(cases_are_interchangeable=False)
        position = Position.expected(Live(advice.day, suite, advice.now))
        self.position = position.redrawn(affordable(advice, FUTURES, by_rule=True), source)
        self.closes = advice.usual_suite.room_calendar.closes
        self._setups_done = self._setups_under_way()
        self.played = self.play()

    def _setups_under_way(self) -> dict[int, int]:
        """A feed does not say when a setup begins, so a room that is empty is taken to be at it."""
        day, live, done = self.day, self.advice.live, {}
        durations = self.position.futures.days.cases["duration"]
        for room, made in self.advice.choices.items():
            last = max(day.in_room[room], key=lambda case: case.left or 0, default=None)
            if made.case and last and last.is_fed and last.in_room == last.started:
                case = day.cases[made.case]
                column, idle = (
                    self.position.column_of(case),
                    live.slot - day.clock.slot(last.left or 0),
                )
                done[column] = min(idle, day.setup_slots(case, room))
                durations[:, column] = (durations[:, column] - done[column]).clip(1)
        return done

    def play(self, change: Callable[[Simulator], None] | None = None) -> Simulator:
        """`change` may edit the futures' cases first."""
        simulator = self.position.play()
        if change:
            change(simulator)
            simulator = simulator.select(np.arange(len(simulator.days.cases)))
        self.advice.follow(self.position, simulator)
        play_on(AS_THEY_STAND, simulator, self._give_way)
        return simulator

    def _span(self, slots: np.ndarray) -> Span:
        clock, times = self.day.clock, np.quantile(slots, [0.5, LOW, HIGH], method="nearest")
        expected, low, high = (clock.minute(slot) for slot in times)
        return Span(expected=expected, low=low, high=high)

    def chance_put_off(self, case: Case, played: Simulator) -> float:
        column = self.position.column_of(case)
        comes = ~played.days.cases["cancelled"][:, column]
        return float(
            (played.state.outcomes["start"][comes, column] < 0).sum() / max(1, comes.sum())
        )

    def overrun_minutes(self, room: int, played: Simulator) -> np.ndarray:
        slots = played.state.rooms["free_at"][:, room] - self.closes[room]
        return slots.clip(0) * self.day.scenario.day.slot_minutes

    def of_case(self, case: Case, fetch_minutes: float) -> CaseForecast:
        column, now = self.position.column_of(case), self.advice.now
        outcomes = self.played.state.outcomes[:, column]
        done = outcomes[outcomes["start"] >= 0]
        chance = round(self.chance_put_off(case, self.played), 2)
        if not len(done):
            return CaseForecast(
                case=case.name, room=None, in_room=None, send_at=None, chance_put_off=chance
            )
        wheels_in = done["start"] + done["setup"] - self._setups_done.get(column, 0)
        span = self._span(wheels_in)
        needed = self.day.clock.minute(np.quantile(wheels_in, READY, method="nearest"))
        return CaseForecast(
            case=case.name,
            room=self.day.room_names[np.bincount(done["room"]).argmax()],
            in_room=Span(**{key: max(now, minute) for key, minute in span}),
            send_at=needed - fetch_minutes,
            chance_put_off=chance,
        )

    def of_room(self, room: int) -> RoomForecast:
        free_at = self.played.state.rooms["free_at"][:, room]
        return RoomForecast(
            room=self.day.room_names[room],
            finish=self._span(free_at[free_at > 0]) if np.median(free_at) > 0 else None,
            chance_overtime=round(float((free_at > self.closes[room]).mean()), 2),
        )
