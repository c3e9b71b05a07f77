"""The features that every suite has: the clock, the load, and each type's queue."""

import math

import numpy as np

from orrl.sim import ELECTIVE, Days, State, Suite
from orrl.sim.jit import inlined
from orrl.sim.outlook import batch_has_come, expected_time_left, still_expected
from orrl.sim.reward import wait_penalty
from orrl.views.features import (
    Features,
    Sheet,
    block_at,
    for_live_days,
    insert_sorted,
    squash,
    write_quantiles,
)


class OfSuite(Features):
    time_of_day = "thirds of the day, from its middle"
    end_of_day_near = "2 / (1 + cases of time left)"
    end_of_day_imminent = "2 / slots left"
    excess_work = "pairs of cases for each room, beyond the time left"
    load = "work left / time left - 1, squashed"
    work_due = "pairs of cases for each room"
    work_due_soon = "pairs of cases for each room, due within two cases' time"
    rooms_free = "thirds of the rooms"
    rooms_yet_to_choose = "thirds of the rooms"
    batch_has_come = "0 or 1"
    rooms_free_in_1 = "pairs of cases, squashed: the first of six quantiles over the rooms"
    rooms_free_in_2 = "as the first"
    rooms_free_in_3 = "as the first"
    rooms_free_in_4 = "as the first"
    rooms_free_in_5 = "as the first"
    rooms_free_in_6 = "as the first"


class OfType(Features):
    any_queued = "0 or 1"
    queued = "twice the root of the share of a usual day's cases"
    first_wait = "three cases"
    first_wait_squashed = "thirds of a case, squashed and halved"
    second_wait = "three cases"
    last_wait = "five cases"
    first_wait_cost = "quarters of a typical utility, squashed"
    setup = "fifths of a case, squashed"
    total_lateness = "twice the root of three cases for each of a usual day's cases"
    other_rooms_set_up = "sixths of the rooms, each divided by 1 + its cases of time left"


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
        if not still_expected(days, state, day, index):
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
    out[OfType.any_queued] = 1.0
    out[OfType.queued] = 2 * math.sqrt(queued * share)
    out[OfType.first_wait] = wait / (3 * unit)
    out[OfType.first_wait_squashed] = squash(3 * wait / unit) / 2
    out[OfType.second_wait] = (now.slot - days.cases[day, second].reference) / (3 * unit)
    out[OfType.last_wait] = (now.slot - days.cases[day, last].reference) / (5 * unit)
    out[OfType.first_wait_cost] = squash(4 * wait_penalty(suite, kind, wait) / suite.reward_unit)
    out[OfType.setup] = squash(5 * setup / unit)
    out[OfType.total_lateness] = 2 * math.sqrt(lateness * share / (3 * unit))
    return queued * about.mean, due * about.mean, soon * about.mean


def _observe_day(suite: Suite, days: Days, state: State, day: int, sheet: Sheet) -> None:
    out, layout, workload = sheet
    times = workload.ready_in  # only as space in which to sort
    now, unit = state.progress[day], suite.time_unit
    queued = due = soon = running = 0.0
    batch_came = False
    for kind in range(len(suite.types)):
        block = out[block_at(layout, kind) :]
        work = _observe_type(suite, days, state, day, kind, block)
        queued, due, soon = queued + work[0], due + work[1], soon + work[2]
        batch_came |= batch_has_come(suite, days, day, kind, now.slot)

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
            block = out[block_at(layout, kind) :]
            block[OfType.other_rooms_set_up] += 6 / (suite.rooms * (1 + left / unit))

    slots_left = suite.slots - now.slot
    work_left = (queued + running + suite.work_to_come[now.slot]) / suite.rooms
    out[OfSuite.time_of_day] = 3 * now.slot / suite.slots - 1.5
    out[OfSuite.end_of_day_near] = 2 * unit / (unit + slots_left)
    out[OfSuite.end_of_day_imminent] = 2.0 / slots_left
    out[OfSuite.excess_work] = (work_left - slots_left) / (2 * unit)
    out[OfSuite.load] = squash(work_left / slots_left - 1)
    out[OfSuite.work_due] = due / (suite.rooms * 2 * unit)
    out[OfSuite.work_due_soon] = soon / (suite.rooms * 2 * unit)
    out[OfSuite.rooms_free] = 3 * free / suite.rooms
    out[OfSuite.rooms_yet_to_choose] = 3 * still_to_choose / suite.rooms
    out[OfSuite.batch_has_come] = batch_came
    write_quantiles(suite, times, out, OfSuite.rooms_free_in_1)


observe_queues = for_live_days(_observe_day)
