"""What training charges beyond the scenario's reward. No score that orrl reports includes it."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from orrl.measures.played import overruns, ratio
from orrl.measures.tally import tally
from orrl.sim import EMERGENCY, DaySource, Simulator
from orrl.training.objective.emergency_cost import PRICE, EmergencyCost
from orrl.training.objective.limited import Limited, limited_by
from orrl.training.objective.limits import Limits, unit_price
from orrl.training.objective.settings import Settings

# A tail's price is paid only within this band, in shares of its limit. Below it a day is not among
# the worst. A percentile, unlike a tail's mean, is no worse for how far a day lies above it.
TAIL_FROM, PERCENTILE_TO = 0.5, 1.5


class _Charge(NamedTuple):
    limited: Limited
    price: float  # of a slot or a case
    types: np.ndarray  # whether each counts
    band: tuple[float, float] = (0, math.inf)

    def so_far(self, counts: np.ndarray, overtime: np.ndarray) -> np.ndarray:
        total, per = self.limited.total, self.limited.about.per
        value = overtime if total is None else counts[:, :, total.counted] @ self.types
        if self.limited.tail and per is not None:
            value = ratio(value, counts[:, :, per] @ self.types, empty=0)
        return self.price * (value.clip(*self.band) - self.band[0])


def _for_a_limit(source: DaySource, name: str, multiplier: float, limits: Limits) -> _Charge:
    limited, suite = limited_by(name), source.suite
    charge = _Charge(limited, unit_price(name, multiplier, suite), limited.types(source.scenario))
    if not limited.tail:
        return charge
    limit = 1 - limits[name] if limited.is_minimum else limits[name]
    limit /= suite.slot_minutes if limited.is_time else 1
    highest = max(PERCENTILE_TO * limit, limit + 1) if limited.tail == "p" else math.inf
    return charge._replace(band=(TAIL_FROM * limit, highest))


def _for_the_settings(source: DaySource, settings: Settings) -> list[_Charge]:
    scenario = source.scenario
    an_hour, unstarted = settings.emergency_costs(scenario.room_count)
    prices = {
        Limited("emergency_wait"): an_hour * scenario.slot_hours,
        Limited("emergencies_unserved"): unstarted,
        Limited("first_cases_on_time"): settings.late_first_case_cost,
    }
    return [_Charge(limited, price, limited.types(scenario)) for limited, price in prices.items()]


class Charges:
    """For one batch of days, from their first turns on.

    A wait is charged as it passes, so that its cause is near. The days must be played under
    `suite`, which lacks the costs that are charged here instead, as `expected_costs`.
    """

    def __init__(
        self,
        source: DaySource,
        simulator: Simulator,
        settings: Settings,
        multipliers: Mapping[str, float],
        limits: Mapping[str, float] = {},
    ) -> None:
        self._simulator, self._charged = simulator, np.zeros(len(simulator.rewards))
        charges = [_for_a_limit(source, *priced, limits) for priced in multipliers.items()]
        self._charges: list[_Charge] = []
        expected: list[tuple[Any, ...]] = []
        for charge in charges + _for_the_settings(source, settings):
            is_wait = charge.limited.measure == "emergency_wait"
            is_left = charge.limited.measure == "emergencies_unserved" and not charge.limited.tail
            if is_wait or is_left:
                prices = charge.price * is_wait, *charge.band, 0, charge.price * is_left, 0
                expected += [
                    (kind, *prices) for kind in np.flatnonzero(charge.types) if charge.price
                ]
                # That is the whole of it, with less noise, for one that is forced at once.
                is_forced = source.suite.types["force_after"] == 0
                charge = charge._replace(types=charge.types & ~is_forced)
            if charge.price and charge.types.any():
                self._charges.append(charge)
        self.suite, self.expected_costs = simulator.suite, np.zeros(len(simulator.rewards))
        if settings.expected_emergencies:
            expected += self._in_place_of_real_costs()
        self._emergencies = EmergencyCost(source, np.array(expected, PRICE)) if expected else None

    def _in_place_of_real_costs(self) -> list[tuple[Any, ...]]:
        """An emergency that comes singly and is forced at once starts at a time that is known
        beforehand. So its mean cost can replace its real one, whose luck would drown all else.
        """
        types = self.suite.types.copy()
        is_known = (types["urgency"] == EMERGENCY) & (types["force_after"] == 0)
        kinds = np.flatnonzero(is_known & (types["batch_size"] == 0))
        prices = [(k, 0, 0, 0, types[k]["wait_cost"], types[k]["unserved_cost"], 1) for k in kinds]
        types["wait_cost"][kinds] = types["unserved_cost"][kinds] = 0
        self.suite = self.suite._replace(types=types)
        return prices

    def since(self, playing: np.ndarray, slots: np.ndarray) -> np.ndarray:
        """For the step that these days have just taken from these slots."""
        simulator, so_far = self._simulator, np.zeros(len(playing))
        counts = overtime = so_far
        if any(charge.limited.total for charge in self._charges):
            counts = tally(*simulator.arrays[:3], playing)
        if not all(charge.limited.total for charge in self._charges):
            overtime = overruns(simulator)[playing].sum(axis=1)
        for charge in self._charges:
            so_far = so_far + charge.so_far(counts, overtime)
        due, self._charged[playing] = so_far - self._charged[playing], so_far
        if self._emergencies:
            extra, real = self._emergencies.expected(simulator, playing, slots).T
            self.expected_costs[playing] += real
            due += extra + real
        return due
