"""The waiting that a choice would cause emergencies, whether or not one happens to come.

Emergencies are rare, so their real waits are mostly luck, and teach a policy very slowly.
"""

import numpy as np

from orrl.sim import DaySource, Simulator
from orrl.sim.suite import EMERGENCY, NEVER


class Readiness:
    def __init__(self, source: DaySource) -> None:
        self._suite, scenario = source.suite, source.scenario
        rates, slots = scenario.arrival_rates(), np.arange(scenario.slots)
        for row, kind in zip(rates, scenario.types.values(), strict=True):
            row += kind.batch.size * kind.batch.chance_a_day / scenario.slots if kind.batch else 0
        self._kinds = np.flatnonzero(self._suite.types["urgency"] == EMERGENCY).tolist()
        self._arrived, self._weighted = rates.cumsum(axis=1), (rates * slots).cumsum(axis=1)

    def _first_chance(
        self, played: Simulator, days: np.ndarray, kind: int, after: np.ndarray
    ) -> np.ndarray:
        """The first slot with a room and resources for that type; the day's end if none has."""
        suite, rooms = self._suite, played.state.rooms
        free_at = rooms["free_at"][days]
        free = np.where(free_at == NEVER, rooms["ends_at"][days], free_at)
        free = np.maximum(free, after[:, None])
        for bit in range(len(suite.first_unit) - 2):
            if int(suite.types["needs"][kind]) >> bit & 1:
                units = played.state.held_until[
                    days, suite.first_unit[bit] : suite.first_unit[bit + 1]
                ]
                free = np.maximum(free, units.min(axis=1, keepdims=True))
        opens = suite.room_calendar.next_open[np.arange(suite.rooms), free.clip(max=suite.slots)]
        return opens[:, suite.allowed[:, kind]].min(axis=1)

    def expected_slots(self, played: Simulator, days: np.ndarray, since: np.ndarray) -> np.ndarray:
        """For emergencies that might have come after slot `since`, up to where `days` stand now."""
        now = np.minimum(played.state.progress["slot"][days], self._suite.slots - 1)
        waited = np.zeros(len(days))
        for kind in self._kinds:
            chance = self._first_chance(played, days, kind, since + 1)
            last = np.minimum(now, chance).clip(since)
            arrived, weighted = self._arrived[kind], self._weighted[kind]
            waited += chance * (arrived[last] - arrived[since]) - (weighted[last] - weighted[since])
        return waited
