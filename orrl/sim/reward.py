"""The reward, as the kernel charges it: one function for each moment at which a day earns or pays.

A cost is charged as soon as it is certain, so that learning sees which choice caused it.
"""

import numpy as np

from orrl.scenario.costs import COSTS
from orrl.sim.constraints import is_move
from orrl.sim.days import Days
from orrl.sim.jit import inlined, unsigned
from orrl.sim.state import State
from orrl.sim.suite import Suite

WAIT, MOVED, OVERTIME, UNSERVED, IDLE = range(len(COSTS))


@inlined
def wait_penalty(suite: Suite, kind: int, wait: float) -> float:
    penalty = suite.types[kind].wait_cost * wait * wait
    return penalty if wait > 0 else suite.earliness * penalty


@inlined
def _pay(now: np.record, cost: int, amount: float) -> None:
    now.reward -= amount
    now.paid[cost] += amount


@inlined
def _pay_overtime(suite: Suite, now: np.record, room: int, since: int, until: int) -> None:
    """For a room that was held until `since`, and now is until `until`."""
    over = until - max(since, suite.room_calendar.closes[unsigned(room)])
    _pay(now, OVERTIME, suite.overtime_cost * max(0, over))


@inlined
def at_dawn(now: np.record) -> None:
    now.reward = 0
    for cost in range(len(now.paid)):
        now.paid[cost] = 0


@inlined
def at_a_start(suite: Suite, now: np.record, case: np.record, was_free_at: int, ends: int) -> None:
    """The room on turn has started this case."""
    kind = unsigned(case.type)
    now.reward += suite.types[kind].utility
    _pay(now, WAIT, wait_penalty(suite, kind, now.slot - case.reference))
    _pay_overtime(suite, now, now.room, was_free_at, ends)
    if is_move(suite, case.planned_room, now.room):
        _pay(now, MOVED, suite.moved_cost)


@inlined
def at_a_discharge(suite: Suite, state: State, day: int, room: int) -> None:
    """That room's patient has been given a bed, perhaps after a wait."""
    held = state.rooms[day, room]
    _pay_overtime(suite, state.progress[day], room, held.ends_at, held.free_at)


@inlined
def as_time_passes(suite: Suite, state: State, day: int, since: int) -> None:
    """The day has moved on from slot `since`, and no case has started in between."""
    now, calendar = state.progress[day], suite.room_calendar
    for room in range(suite.rooms if suite.idle_cost else 0):
        until = min(now.slot, calendar.closes[room], suite.slots)
        free_from = min(max(since, state.rooms[day, room].free_at), until)
        idle = calendar.time_left[room, free_from] - calendar.time_left[room, until]
        _pay(now, IDLE, suite.idle_cost * idle)


@inlined
def at_dusk(suite: Suite, days: Days, state: State, day: int) -> None:
    for kind in range(len(suite.types)):
        left = 0
        for case in range(state.head[day, kind], days.queue[day, kind + 1]):
            index = unsigned(case)
            left += (state.outcomes[day, index].start < 0) & (not days.cases[day, index].cancelled)
        _pay(state.progress[day], UNSERVED, left * suite.types[kind].unserved_cost)
