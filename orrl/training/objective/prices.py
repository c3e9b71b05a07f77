"""What training charges beyond the scenario's reward. No score that orrl reports includes it."""

from collections.abc import Mapping

import numpy as np

from orrl.measures import MEASURES
from orrl.measures.day import Total
from orrl.measures.played import overruns
from orrl.measures.tally import Count, tally
from orrl.sim import DaySource, Simulator, Suite
from orrl.training.objective.emergency_cost import EmergencyCost
from orrl.training.objective.limits import LIMITABLE, unit_price
from orrl.training.objective.settings import Settings

_OF_EMERGENCIES = "emergency_waiting", "emergencies_unserved"


def _tally_prices(suite: Suite, prices: Mapping[str, float]) -> np.ndarray:
    """These prices of measures, as prices of the counts that they add up [types, Count]."""
    table = np.zeros((len(suite.types), len(Count)))
    for name, price in prices.items():
        total = MEASURES[name].of
        if not isinstance(total, Total):
            raise TypeError(f"{name} cannot be charged as it builds up, as it is no Total")
        types = total.types(suite)
        if name in _OF_EMERGENCIES:
            # `EmergencyCost` has the whole of it, with less noise, for one that is forced at once.
            types &= suite.types["force_after"] > 0
        table[types, total.counted] += price
    return table


class Charges:
    """For one batch of days, from their first turns on.

    A wait is charged as it passes, so that its cause is near.
    """

    def __init__(
        self,
        source: DaySource,
        simulator: Simulator,
        settings: Settings,
        multipliers: Mapping[str, float],
    ) -> None:
        self._simulator, scenario = simulator, source.scenario
        prices = {
            limit.total: unit_price(name, multipliers.get(name, 0), source.suite)
            for name, limit in LIMITABLE.items()
        }
        an_hour, unstarted = settings.emergency_costs(scenario.room_count)
        prices["late_first_cases"] += settings.late_first_case_cost
        prices["emergencies_unserved"] += unstarted
        self._expected_prices = np.array([prices[name] for name in _OF_EMERGENCIES])
        self._expected_prices[0] += an_hour * scenario.slot_hours
        self._emergencies = EmergencyCost(source) if self._expected_prices.any() else None
        self._overtime_price = prices.pop("overtime")
        self._tally_prices = _tally_prices(source.suite, prices).ravel()
        self._charged = np.zeros(len(simulator.rewards))

    def since(self, playing: np.ndarray, slots: np.ndarray) -> np.ndarray:
        """For the step that these days have just taken from these slots."""
        simulator, so_far = self._simulator, np.zeros(len(playing))
        if self._tally_prices.any():
            counts = tally(*simulator.arrays[:3], playing)
            so_far += counts.reshape(len(playing), -1) @ self._tally_prices
        if self._overtime_price:
            so_far += self._overtime_price * overruns(simulator)[playing].sum(axis=1)
        due, self._charged[playing] = so_far - self._charged[playing], so_far
        if self._emergencies:
            due += self._emergencies.expected(simulator, playing, slots) @ self._expected_prices
        return due
