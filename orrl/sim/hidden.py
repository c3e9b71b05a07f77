"""The part of the global state that only the critic sees, in training.

Knowing the day's luck lets the critic tell a good choice from a lucky one. The last two features
are not inputs but terms of its estimate, in reward units: what the cases left are worth, and the
part of that for which there is no time.
"""

import numpy as np

from orrl.sim.days import Days
from orrl.sim.features import FEATURE_LIMIT, ROOM_QUANTILES, insert_sorted, write_quantiles
from orrl.sim.jit import compiled, inlined
from orrl.sim.kernel import wait_penalty
from orrl.sim.state import State
from orrl.sim.suite import ELECTIVE, EMERGENCY, NEVER, Suite

_SUITE_FEATURES = 10 + ROOM_QUANTILES
WORTH, SHORTFALL = -2, -1


def hidden_size(suite: Suite) -> int:
    return _SUITE_FEATURES + 2 * len(suite.types) + 2


@inlined
def _reveal_day(
    suite: Suite, days: Days, state: State, day: int, times: np.ndarray, out: np.ndarray
) -> None:
    slot, unit = state.progress[day].slot, suite.time_unit
    slots_left = suite.slots - slot
    per_room = 1.0 / (suite.rooms * unit)
    work = worth = stakes = 0.0
    for kind in range(len(suite.types)):
        about, head = suite.types[kind], state.head[day, kind]
        surprise = 0.0
        for index in range(head, days.queue[day, kind + 1]):
            case = days.cases[day, index]
            if not suite.plain and (case.cancelled or state.outcomes[day, index].start >= 0):
                continue
            work += case.duration
            surprise += case.duration - about.mean
            worth += about.utility - wait_penalty(suite, kind, max(0, slot - case.reference))
            stakes += about.utility + about.unserved_cost
            if about.urgency == ELECTIVE or case.arrival <= slot:
                continue
            out[min(3, int((case.arrival - slot) / (2 * unit)))] += case.duration * per_room / 2
            if about.urgency == EMERGENCY:
                out[4] += case.duration * per_room / 2
                out[5] = max(out[5], 2 * (suite.slots - case.arrival) / suite.slots)
        if head < days.queue[day, kind + 1]:
            out[_SUITE_FEATURES + 2 * kind] = (days.cases[day, head].duration - about.mean) / unit
            out[_SUITE_FEATURES + 2 * kind + 1] = 2 * surprise * per_room

    running = capacity = 0.0
    for room in range(suite.rooms):
        held, hours = state.rooms[day, room], suite.room_hours[room]
        left = max(0, (held.ends_at if held.free_at == NEVER else held.free_at) - slot)
        insert_sorted(times, room, float(left))
        running += min(left, slots_left)
        capacity += max(0, hours.closes - max(hours.opens, slot + left))
    spare = capacity / max(work, 1.0)
    doable = spare / (1 + spare**8) ** 0.125
    out[6] = (work - capacity) * per_room / 2
    out[7] = (work + running) * per_room / 5
    out[8] = 2 * doable
    out[9] = worth / (suite.reward_unit * suite.rooms * 5)
    write_quantiles(suite, times, out, 10)
    for feature in range(len(out) - 2):
        out[feature] = min(FEATURE_LIMIT, max(-FEATURE_LIMIT, out[feature]))
    out[WORTH] = worth / suite.reward_unit
    out[SHORTFALL] = (1 - doable) * stakes / suite.reward_unit


@compiled
def reveal(
    suite: Suite, days: Days, state: State, live: np.ndarray, times: np.ndarray, out: np.ndarray
) -> None:
    """Fill the zeroed `out` [live days, features]. `times` is scratch space [rooms]."""
    for place in range(len(live)):
        _reveal_day(suite, days, state, live[place], times, out[place])
