"""The part of the global state that only the critic sees, in training.

Knowing the day's luck lets the critic tell a good choice from a lucky one. The last two features
are not inputs but baselines, in reward units: the critic predicts a correction to them.
"""

import numpy as np

from orrl.sim.days import Days
from orrl.sim.jit import compiled, inlined
from orrl.sim.kernel import wait_penalty
from orrl.sim.observe import FEATURE_LIMIT, ROOM_QUANTILES, insert_sorted, write_quantiles
from orrl.sim.state import State
from orrl.sim.suite import ELECTIVE, EMERGENCY, Suite

_SUITE_FEATURES = 8 + ROOM_QUANTILES
QUEUED_WORTH, FUTURE_WORTH = -2, -1


def hidden_size(suite: Suite) -> int:
    return _SUITE_FEATURES + 2 * len(suite.types) + 2


@inlined
def _reveal_day(
    suite: Suite, days: Days, state: State, day: int, times: np.ndarray, out: np.ndarray
) -> None:
    slot, unit = state.progress[day].slot, suite.time_unit
    slots_left = suite.slots - slot
    per_room = 1.0 / (suite.rooms * unit)
    work = queued_worth = future_worth = 0.0
    for kind in range(len(suite.types)):
        about, head = suite.types[kind], state.head[day, kind]
        surprise = 0.0
        for index in range(head, days.queue[day, kind + 1]):
            case = days.cases[day, index]
            work += case.duration
            surprise += case.duration - about.mean
            if about.urgency == ELECTIVE or case.arrival <= slot:
                late = max(0, slot - case.reference)
                queued_worth += about.utility - wait_penalty(suite, kind, late)
                continue
            future_worth += about.utility
            out[min(3, int((case.arrival - slot) / (2 * unit)))] += case.duration * per_room / 2
            if about.urgency == EMERGENCY:
                out[4] += case.duration * per_room / 2
                out[5] = max(out[5], 2 * (suite.slots - case.arrival) / suite.slots)
        if head < days.queue[day, kind + 1]:
            out[_SUITE_FEATURES + 2 * kind] = (days.cases[day, head].duration - about.mean) / unit
            out[_SUITE_FEATURES + 2 * kind + 1] = 2 * surprise * per_room

    for room in range(suite.rooms):
        left = max(0, state.rooms[day, room].free_at - slot)
        insert_sorted(times, room, float(left))
        work += min(left, slots_left)
    out[6] = (work / suite.rooms - slots_left) / (2 * unit)
    out[7] = work * per_room / 5
    write_quantiles(suite, times, out, 8)
    for feature in range(len(out) - 2):
        out[feature] = min(FEATURE_LIMIT, max(-FEATURE_LIMIT, out[feature]))
    out[QUEUED_WORTH] = queued_worth / suite.reward_unit
    out[FUTURE_WORTH] = future_worth / suite.reward_unit


@compiled
def reveal(
    suite: Suite, days: Days, state: State, live: np.ndarray, times: np.ndarray, out: np.ndarray
) -> None:
    """Fill the zeroed `out` [live days, features]. `times` is scratch space [rooms]."""
    for place in range(len(live)):
        _reveal_day(suite, days, state, live[place], times, out[place])
