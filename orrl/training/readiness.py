"""What a choice would cost emergencies, whether or not one happens to come.

Emergencies are rare, so their real waits are mostly luck, and teach a policy very slowly.
"""

import numpy as np

from orrl.sim import Days, DaySource, Simulator, Suite
from orrl.sim.constraints import needs, soonest_unit
from orrl.sim.jit import compiled
from orrl.sim.state import State
from orrl.sim.suite import EMERGENCY, NEVER

_SINGLY, _IN_A_BATCH = range(2)


@compiled
def _expect(
    suite: Suite,
    days: Days,
    state: State,
    rows: np.ndarray,
    since: np.ndarray,
    rates: np.ndarray,
    out: np.ndarray,
) -> None:
    for place in range(len(rows)):
        day, after = rows[place], since[place] + 1
        until = min(state.progress[day].slot, suite.slots - 1)
        for kind in range(len(suite.types) if until >= after else 0):
            about = suite.types[kind]
            if about.urgency != EMERGENCY:
                continue
            equipped, first_chance, rooms_left = after, suite.slots, 0
            for resource in range(len(suite.first_unit) - 2):
                if needs(suite, kind, resource):
                    unit = soonest_unit(suite, state, day, resource)
                    equipped = max(equipped, state.held_until[day, unit])
            for room in range(suite.rooms):
                held = state.rooms[day, room]
                free = max(equipped, held.ends_at if held.free_at == NEVER else held.free_at)
                opens = suite.room_calendar.next_open[room, min(free, suite.slots)]
                if suite.allowed[room, kind] and opens < suite.slots:
                    first_chance, rooms_left = min(first_chance, opens), rooms_left + 1
            last = days.queue[day, kind] + about.batch_size
            came = last <= days.queue[day, kind + 1] and days.cases[day, last - 1].arrival < after
            for slot in range(after, until + 1):
                singles = rates[_SINGLY, kind, slot]
                batches = 0.0 if came else rates[_IN_A_BATCH, kind, slot]
                out[place, 0] += (singles + batches * about.batch_size) * max(
                    0, first_chance - slot
                )
                out[place, 1] += singles * (rooms_left == 0)
                out[place, 1] += batches * max(0, about.batch_size - rooms_left)


class Readiness:
    def __init__(self, source: DaySource) -> None:
        scenario = source.scenario
        self._rates = np.stack([scenario.arrival_rates()] * 2)
        for row, kind in zip(self._rates[_IN_A_BATCH], scenario.types.values(), strict=True):
            row[:] = 1 - (1 - kind.batch.chance_a_day) ** (1 / scenario.slots) if kind.batch else 0

    def expected(self, played: Simulator, days: np.ndarray, since: np.ndarray) -> np.ndarray:
        """Slots waited and cases never started [days, 2].

        They are those of the emergencies that might have come after slot `since`, up to where
        `days` stand now. A batch is taken to need a room for each of its cases.
        """
        out = np.zeros((len(days), 2))
        _expect(*played.arrays[:3], days, since, self._rates, out)
        return out
