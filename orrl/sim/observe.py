"""What the actor sees: only what a control desk knows at that moment.

An observation is the suite's features followed by one block for each type. Its size does not
depend on the number of rooms, cases or slots.
"""

import math

import numpy as np

from orrl.sim.days import Days
from orrl.sim.features import (
    FEATURE_LIMIT,
    ROOM_QUANTILES,
    expected_time_left,
    insert_sorted,
    squash,
    still_expected,
    write_quantiles,
)
from orrl.sim.jit import compiled, inlined
from orrl.sim.kernel import wait_penalty
from orrl.sim.observe_hospital import (
    HOSPITAL_SUITE_FEATURES,
    HOSPITAL_TYPE_FEATURES,
    observe_hospital,
)
from orrl.sim.state import State
from orrl.sim.suite import ELECTIVE, Suite

# Rises whenever a feature changes meaning, since a policy file is only good for its features.
FEATURE_VERSION = 1
SUITE_FEATURES = 10 + ROOM_QUANTILES
TYPE_FEATURES = 10


def block_size(suite: Suite) -> int:
    return TYPE_FEATURES + (0 if suite.plain else HOSPITAL_TYPE_FEATURES)


def observation_size(suite: Suite) -> int:
    head = SUITE_FEATURES + (0 if suite.plain else HOSPITAL_SUITE_FEATURES)
    return head + block_size(suite) * len(suite.types)


@inlined
def _observe_type(
    suite: Suite, days: Days, state: State, day: int, kind: int, out: np.ndarray
) -> tuple[float, float, float]:
    """Fill one type's block. Returns its slots of work: queued, due now, and due soon."""
    now, about, unit = state.progress[day], suite.types[kind], suite.time_unit
    first = second = last = -1
    queued = due = soon = 0
    lateness = 0.0
    for index in range(state.head[day, kind], days.queue[day, kind + 1]):
        case = days.cases[day, index]
        if about.urgency != ELECTIVE and case.arrival > now.slot:
            break
        if not suite.plain and not still_expected(days, state, day, index):
            continue
        queued += 1
        due += case.reference <= now.slot
        soon += case.reference <= now.slot + 2 * unit
        lateness += max(0, now.slot - case.reference)
        first = index if queued == 1 else first
        second = index if queued <= 2 else second
        last = index
    if queued == 0:
        return 0.0, 0.0, 0.0

    wait = now.slot - days.cases[day, first].reference
    setup = suite.setup[state.rooms[day, now.room].type, kind]
    share = 1.0 / max(1.0, about.usual_count)
    out[0] = 1.0
    out[1] = 2 * math.sqrt(queued * share)
    out[2] = wait / (3 * unit)
    out[3] = squash(3 * wait / unit)
    out[4] = (now.slot - days.cases[day, second].reference) / (3 * unit)
    out[5] = (now.slot - days.cases[day, last].reference) / (5 * unit)
    out[6] = 2 * squash(4 * wait_penalty(suite, kind, wait) / suite.reward_unit)
    out[7] = 2 * squash(5 * setup / unit)
    out[8] = 2 * math.sqrt(lateness * share / (3 * unit))
    return queued * about.mean, due * about.mean, soon * about.mean


@inlined
def _observe_day(
    suite: Suite, days: Days, state: State, day: int, times: np.ndarray, out: np.ndarray
) -> None:
    now, unit = state.progress[day], suite.time_unit
    queued = due = soon = running = 0.0
    batch_came = False
    head = SUITE_FEATURES + (0 if suite.plain else HOSPITAL_SUITE_FEATURES)
    stride = TYPE_FEATURES + (0 if suite.plain else HOSPITAL_TYPE_FEATURES)
    for kind in range(len(suite.types)):
        block = out[head + stride * kind :]
        work = _observe_type(suite, days, state, day, kind, block)
        queued, due, soon = queued + work[0], due + work[1], soon + work[2]
        last_of_batch = days.queue[day, kind] + suite.types[kind].batch_size - 1
        if days.queue[day, kind] <= last_of_batch < days.queue[day, kind + 1]:
            batch_came |= days.cases[day, last_of_batch].arrival <= now.slot

    shuffled = days.turn_order.shape[1] > 1
    free = still_to_choose = 0
    for turn in range(suite.rooms):
        room = days.turn_order[day, now.slot if shuffled else 0, turn]
        left = expected_time_left(suite, days, state, day, room)
        insert_sorted(times, turn, left)
        running += min(left, suite.slots - now.slot)
        free += left == 0
        still_to_choose += left == 0 and turn > now.turn
        kind = state.rooms[day, room].type
        if kind >= 0 and room != now.room:
            # Other rooms already set up for this type, weighted by how soon they are free.
            out[head + stride * kind + 9] += 6 / (suite.rooms * (1 + left / unit))

    slots_left = suite.slots - now.slot
    work_left = (queued + running + suite.work_to_come[now.slot]) / suite.rooms
    out[0] = 3 * now.slot / suite.slots - 1.5
    out[1] = 2 * unit / (unit + slots_left)
    out[2] = 2.0 / slots_left
    out[3] = (work_left - slots_left) / (2 * unit)
    out[4] = 2 * squash(work_left / slots_left - 1)
    out[5] = due / (suite.rooms * 2 * unit)
    out[6] = soon / (suite.rooms * 2 * unit)
    out[7] = 3 * free / suite.rooms
    out[8] = 3 * still_to_choose / suite.rooms
    out[9] = batch_came
    write_quantiles(suite, times, out, 10)
    if not suite.plain:
        observe_hospital(
            suite,
            days,
            state,
            day,
            times,
            out[SUITE_FEATURES:],
            out[head + TYPE_FEATURES :],
            stride,
        )


@compiled
def observe(
    suite: Suite, days: Days, state: State, live: np.ndarray, times: np.ndarray, out: np.ndarray
) -> None:
    """Fill the zeroed `out` [live days, features]. `times` is scratch [2 * rooms + surgeons]."""
    for place in range(len(live)):
        row = out[place]
        _observe_day(suite, days, state, live[place], times, row)
        for feature in range(len(row)):
            row[feature] = min(FEATURE_LIMIT, max(-FEATURE_LIMIT, row[feature]))
