"""What a choice would cost emergencies, whether or not one happens to come.

Emergencies are rare, so their real waits are mostly luck, and teach a policy very slowly.
"""

import numpy as np

from orrl.sim import Days, DaySource, Simulator, State, Suite
from orrl.sim.constraints import needs, soonest_unit, vacated_at
from orrl.sim.jit import compiled
from orrl.sim.outlook import batch_has_come

_SINGLY, _IN_A_BATCH = range(2)

# What training charges for each type's emergencies, a row for each price.
PRICE = np.dtype(
    [
        ("type", "i8"),
        ("a_slot", "f8"),  # of a wait, between the next two
        ("from_slots", "f8"),
        ("to_slots", "f8"),
        ("a_slot_squared", "f8"),  # of the wait of one that starts
        ("unstarted", "f8"),
        ("is_reward", "i8"),  # 1 if it stands for a part of the reward, and 0 if it is extra
    ]
)


@compiled
def _expect(
    suite: Suite,
    days: Days,
    state: State,
    rows: np.ndarray,
    since: np.ndarray,
    rates: np.ndarray,
    prices: np.ndarray,
    out: np.ndarray,
) -> None:
    for place in range(len(rows)):
        day, after = rows[place], since[place] + 1
        until = min(state.progress[day].slot, suite.slots - 1)
        for row in range(len(prices) if until >= after else 0):
            price = prices[row]
            kind, about = price.type, suite.types[price.type]
            equipped, first_chance, rooms_left = after, suite.slots, 0
            for resource in range(len(suite.first_unit) - 2):
                if needs(suite, kind, resource):
                    unit = soonest_unit(suite, state.held_until[day], resource)
                    equipped = max(equipped, state.held_until[day, unit])
            for room in range(suite.rooms):
                free = max(equipped, vacated_at(state.rooms[day, room]))
                opens = suite.room_calendar.next_open[room, min(free, suite.slots)]
                if suite.allowed[room, kind] and opens < suite.slots:
                    first_chance, rooms_left = min(first_chance, opens), rooms_left + 1
            came = batch_has_come(suite, days, day, kind, since[place])
            for slot in range(after, until + 1):
                singles = rates[_SINGLY, kind, slot]
                batches = 0.0 if came else rates[_IN_A_BATCH, kind, slot]
                wait = max(0, first_chance - slot)
                each = price.a_slot * max(0.0, min(wait, price.to_slots) - price.from_slots)
                each += price.a_slot_squared * wait * wait * (rooms_left > 0)
                left = singles * (rooms_left == 0) + batches * max(0, about.batch_size - rooms_left)
                cases = singles + batches * about.batch_size
                out[place, price.is_reward] += cases * each + left * price.unstarted


class EmergencyCost:
    def __init__(self, source: DaySource, prices: np.ndarray) -> None:
        scenario, self._prices = source.truth, prices
        self._rates = np.stack([scenario.arrival_rates()] * 2)
        for row, kind in zip(self._rates[_IN_A_BATCH], scenario.types.values(), strict=True):
            row[:] = 1 - (1 - kind.batch.chance_a_day) ** (1 / scenario.slots) if kind.batch else 0
        self._rates *= np.mean(source.world.shift.arrivals)

    def expected(self, played: Simulator, days: np.ndarray, since: np.ndarray) -> np.ndarray:
        """What is extra, and what stands for the reward [days, 2].

        It is for the emergencies that might have come after slot `since`, up to where `days` stand
        now. A batch is taken to need a room for each of its cases.
        """
        out = np.zeros((len(days), 2))
        _expect(*played.arrays[:3], days, since, self._rates, self._prices, out)
        return out
