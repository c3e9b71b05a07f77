"""The one picture of the rest of the day, which every screen, warning and printed list reads."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from pydantic import BaseModel, Field

from orrl.desk.advice.position import Position, play_on
from orrl.desk.advice.turns import Advice
from orrl.desk.concurrency import GiveWay
from orrl.desk.day.case import Case
from orrl.desk.day.lists import pinned_ahead
from orrl.measures import Played
from orrl.measures.forecast import Forecast, Likely, forecast
from orrl.sim import Simulator
from orrl.sim.futures import FutureSource

FUTURES, FEWEST_FUTURES, MOST_WORK = 200, 4, 200 * 60**2
USUAL_FETCH_MINUTES = 20
LIKELY = 0.5


class Span(BaseModel):
    """Eight futures in ten lie from `low` to `high`."""

    expected: float
    low: float
    high: float

    def around(self, expected: float) -> "Span":
        return Span(expected=expected, low=min(self.low, expected), high=max(self.high, expected))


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


class Picture:
    """Futures in which the rooms follow the advice now, and the advice's policy afterwards.

    A case's expected times are the middle ones of the futures in which it is in its likeliest room.
    """

    def __init__(
        self, advice: Advice, source: FutureSource, give_way: GiveWay, fetch_minutes: float
    ) -> None:
        self.advice, self.day = advice, advice.day
        count = advice.affordable(FUTURES, MOST_WORK, FEWEST_FUTURES)
        self.position = Position.expected(advice.live).redrawn(count, source)
        self.closes = advice.usual_suite.room_calendar.closes
        self._head_starts = self._setups_under_way()
        self.played = self.play(give_way)
        self.forecast = self.forecast_of(self.played)
        self.median_free_at = np.median(self.played.simulator.state.rooms["free_at"], axis=0)
        self.starts: dict[Case, float] = {}  # of setups
        self.ends = {case: self._end_of_running(case) for case in advice.live.running}
        waiting = [case for case in advice.live.cases if case.status == "waiting"]
        self.cases = {case: self._of_case(case, fetch_minutes) for case in waiting}
        self.coming = [self._in_turn(room) for room in range(len(self.day.room_names))]
        self.rooms = [self._of_room(room) for room in range(len(self.coming))]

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

    def play(self, give_way: GiveWay, change: Callable[[Simulator], None] | None = None) -> Played:
        """`change` may edit the futures' cases first."""
        simulator = self.position.play()
        if change:
            change(simulator)
            simulator = simulator.select(np.arange(len(simulator.days.cases)))
        self.advice.follow(self.position, simulator)
        play_on(self.advice.player, simulator, give_way)
        return Played(simulator, self.closes)

    def forecast_of(self, played: Played) -> Forecast:
        """Its cases are the live ones."""
        columns = self.position.futures.columns[None]
        return forecast(played, columns, head_start=self._head_starts, nearest=True)

    def chance_put_off(self, case: Case, made: Forecast) -> float:
        return float(made.chance_put_off[self.advice.live.places[case.name]])

    def overrun_minutes(self, room: int, made: Forecast) -> float:
        return float(made.overrun[room]) * self.day.scenario.day.slot_minutes

    def _span(self, slots: Likely, place: int, not_before: float) -> Span:
        expected, low, high = (max(not_before, self.day.clock.minute(of[place])) for of in slots)
        return Span(expected=expected, low=low, high=high)

    def _middle(self, case: Case, room: int) -> tuple[float, float, float]:
        """Its setup's start, its wheels-in and its end."""
        column, played = self.position.column_of(case), self.played
        there = played.outcomes["room"][:, column] == room
        outcomes = played.outcomes[there, column]
        ends = outcomes["start"] + outcomes["setup"] + played.cases["duration"][there, column]
        wheels_in = (
            played.wheels_in[there, column] - self._head_starts[self.advice.live.places[case.name]]
        )
        middle = round((len(ends) - 1) / 2)
        start, came, end = (np.sort(of)[middle] for of in (outcomes["start"], wheels_in, ends))
        return self.day.clock.minute(start), self.day.clock.minute(came), self.day.clock.minute(end)

    def _end_of_running(self, case: Case) -> float:
        if case.expected_end is not None and self.advice.live.revised_slots_left(case):
            return case.expected_end
        return self._middle(case, case.room)[2]

    def _of_case(self, case: Case, fetch_minutes: float) -> CaseForecast:
        made, place, now = self.forecast, self.advice.live.places[case.name], self.advice.now
        room, chance = int(made.room[place]), round(self.chance_put_off(case, made), 2)
        found = CaseForecast(
            case=case.name, room=None, in_room=None, send_at=None, chance_put_off=chance
        )
        if room < 0:
            return found
        ends = case.held_until, self.day.away.get(case.surgeon)
        released = max((end for end in ends if end and now < end < np.inf), default=-np.inf)
        start, came, self.ends[case] = (max(now, released, at) for at in self._middle(case, room))
        self.starts[case], found.room = start, self.day.room_names[room]
        found.in_room = self._span(made.start, place, max(now, released)).around(came)
        # A room that is told to wait is not to be kept ready for the earliest future.
        is_told_to_wait = room in self.advice.choices and not self.advice.choices[room].case
        needed = came if is_told_to_wait else min(came, self.day.clock.minute(made.ready_by[place]))
        found.send_at = max(released, needed - fetch_minutes) if chance < LIKELY else None
        return found

    def _not_before(self, case: Case, minute: float, sent: float | None) -> None:
        found = self.cases[case]
        assert found.in_room
        late = max(0, minute - found.in_room.expected)
        found.in_room = found.in_room.around(found.in_room.expected + late)
        self.starts[case], self.ends[case] = self.starts[case] + late, self.ends[case] + late
        if sent is not None and found.send_at is not None:
            found.send_at = max(found.send_at, sent)

    def _in_turn(self, room: int) -> list[Case]:
        """Its cases to come. Middle times are of different futures, so they are made to fit."""
        day, now, name = self.day, self.advice.now, self.day.room_names[room]
        times = {
            c: f.in_room.expected for c, f in self.cases.items() if f.room == name and f.in_room
        }
        advised = self.advice.choices.get(room)
        left = sorted(
            times, key=lambda c: (not (advised and advised.case == c.name), times[c], c.due)
        )
        occupant, order = day.occupant(room), list[Case]()
        free = self.ends.get(occupant, now) if occupant else now
        has_a_pin = any(case.is_pinned for case in left)
        behind = {case: pinned_ahead(day, case, room, now) if has_a_pin else [] for case in left}
        while left:
            case = next(one for one in left if not any(other in left for other in behind[one]))
            sent = (self.cases[other].send_at for other in behind[case] if other in order)
            self._not_before(case, free, max(filter(None, sent), default=None))
            left.remove(case)
            order.append(case)
            free = self._came(case)
        for case, following in pairwise(one for one in order if self.is_likely(one)):
            self.ends[case] = min(self.ends[case], self._came(following))
        return order

    def _came(self, case: Case) -> float:
        span = self.cases[case].in_room
        return span.expected if span else np.inf

    def is_likely(self, case: Case) -> bool:
        return self.cases[case].chance_put_off < LIKELY

    def _of_room(self, room: int) -> RoomForecast:
        finish, occupant = None, self.day.occupant(room)
        ends = [self.ends[case] for case in self.coming[room] if self.is_likely(case)]
        ends += [self.ends.get(occupant, self.advice.now)] if occupant else []
        if np.isfinite(self.forecast.finish.expected[room]) and (ends or self.median_free_at[room]):
            finish = self._span(self.forecast.finish, room, -np.inf)
            finish = finish.around(max([finish.expected, *ends]))
        chance = round(float(self.forecast.chance_overtime[room]), 2)
        return RoomForecast(room=self.day.room_names[room], finish=finish, chance_overtime=chance)
