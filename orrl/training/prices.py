"""What training charges beyond the scenario's reward. No score that orrl reports includes it."""

from collections.abc import Mapping

import numpy as np

from orrl.evaluation.theatre import ON_TIME_MINUTES
from orrl.sim import Days, DaySource, Simulator, Suite
from orrl.sim.jit import compiled
from orrl.sim.state import State
from orrl.sim.suite import ELECTIVE, EMERGENCY, NEVER
from orrl.training.limits import MEASURES, unit_price
from orrl.training.readiness import Readiness
from orrl.training.settings import Settings

_URGENT_WAIT, _EMERGENCY_WAIT, _DELAY, _OVERTIME, _PUT_OFF, _MOVED, _LATE, _LEFT, _OTHERS_LEFT = (
    range(len(MEASURES))
)


@compiled
def _add_up(
    suite: Suite,
    days: Days,
    state: State,
    rows: np.ndarray,
    on_time: float,
    prices: np.ndarray,
    first_due: np.ndarray,
    totals: np.ndarray,
) -> None:
    """Each day's charges so far. A wait is charged as it passes, so that its cause is near."""
    for day in rows:
        is_over, total = state.progress[day].room < 0, 0.0
        slot = min(state.progress[day].slot, suite.slots)
        for room in range(suite.rooms):
            held = state.rooms[day, room]
            free = held.ends_at if held.free_at == NEVER else held.free_at
            total += prices[_OVERTIME] * max(0, free - suite.room_calendar.closes[room])
            first_due[room] = NEVER
        for index in range(days.queue[day, -1] if prices[_LATE] else 0):
            case = days.cases[day, index]
            if case.planned_room >= 0:
                first_due[case.planned_room] = min(first_due[case.planned_room], case.reference)
        for index in range(days.queue[day, -1]):
            case, outcome = days.cases[day, index], state.outcomes[day, index]
            if case.cancelled:
                continue
            about, started = suite.types[case.type], outcome.start >= 0
            wait, left = (
                (outcome.start if started else slot) - case.reference,
                is_over and not started,
            )
            total += prices[_DELAY] * abs(wait) * started
            if about.urgency == ELECTIVE:
                total += prices[_PUT_OFF] * left
                total += prices[_MOVED] * (started and outcome.room != case.planned_room)
                is_first = case.reference == first_due[case.planned_room]
                total += prices[_LATE] * (is_first and (left or wait > on_time))
                continue
            total += prices[_OTHERS_LEFT] * left
            if about.urgency != EMERGENCY:
                total += prices[_URGENT_WAIT] * max(0, wait)
            elif about.force_after > 0:  # or else `Readiness` has the whole of it, with less noise
                total += prices[_EMERGENCY_WAIT] * max(0, wait) + prices[_LEFT] * left
        totals[day] = total


class Charges:
    """For one batch of days, from their first turns on."""

    def __init__(
        self,
        source: DaySource,
        simulator: Simulator,
        settings: Settings,
        multipliers: Mapping[str, float],
    ) -> None:
        self._simulator, scenario = simulator, source.scenario
        self._prices = np.array(
            [unit_price(name, multipliers.get(name, 0), source.suite) for name in MEASURES]
        )
        self._prices[_LATE] += settings.late_first_case_cost
        an_hour, unstarted = settings.emergency_costs(scenario.room_count)
        self._prices[_LEFT] += unstarted
        self._for_readiness = (
            self._prices[_EMERGENCY_WAIT] + an_hour * scenario.slot_hours,
            self._prices[_LEFT],
        )
        self._readiness = Readiness(source) if any(self._for_readiness) else None
        delay = scenario.to_slots(scenario.day.first_case_delay_minutes)
        self._on_time = ON_TIME_MINUTES / scenario.day.slot_minutes - delay
        self._charged = np.zeros(len(simulator.rewards))
        self._first_due = np.empty(source.suite.rooms, np.int64)
        self._any = bool(self._prices.any())

    def since(self, playing: np.ndarray, slots: np.ndarray) -> np.ndarray | float:
        """For the step that these days have just taken from these slots."""
        due: np.ndarray | float = 0.0
        if self._any:
            before, arrays = self._charged[playing], self._simulator.arrays[:3]
            _add_up(*arrays, playing, self._on_time, self._prices, self._first_due, self._charged)
            due = self._charged[playing] - before
        if self._readiness:
            due = (
                due
                + self._readiness.expected(self._simulator, playing, slots) @ self._for_readiness
            )
        return due
