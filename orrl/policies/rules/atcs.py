"""Apparent tardiness cost with setups: an index rule that may wait, fitted to its scenario."""

import math

import numpy as np

from orrl.policies.rules.tuning import Parameter, tuned
from orrl.sim import Days, DaySource, State, Stream, Suite
from orrl.sim.constraints import is_move
from orrl.sim.jit import unsigned
from orrl.sim.outlook import Workload
from orrl.sim.reward import wait_penalty

# Times are in typical cases.
PARAMETERS = {
    "lateness": Parameter(1.0, 0.0, 12.0),  # weight of the wait cost that one more delay would add
    "length": Parameter(1.0, -1.0, 2.0),  # exponent of the time that a case takes
    "slack": Parameter(0.5, 0.0, 4.0),  # discount for starting ahead of the plan
    "setup": Parameter(1.0, 0.0, 12.0),  # discount for a changeover
    "early": Parameter(6.0, 0.0, 8.0),  # wait rather than start further ahead of the plan than this
    "overtime": Parameter(1.0, 0.0, 2.0),  # wait rather than start a case not worth its overtime
    "moving": Parameter(1.0, 0.0, 4.0),  # discount for another room's case
}
MOVING = list(PARAMETERS).index("moving")


def fit(source: DaySource) -> list[float]:
    parameters = list(PARAMETERS.values())
    if source.suite.cases_are_interchangeable:
        # No case is ever moved, and searching over one more number would change the released fit.
        parameters.pop()
    return tuned("atcs/1", choose, parameters, source, Stream.TRAINING)


def choose(
    suite: Suite, days: Days, state: State, day: int, fitted: np.ndarray, _: Workload
) -> int:
    lateness, length, slack, setup_weight, early, overtime_weight = fitted[:MOVING]
    now, unit = state.progress[day], suite.time_unit
    if now.forced >= 0:
        return 1 + days.cases[day, now.forced].type
    room = unsigned(now.room)
    setups = suite.setup[state.rooms[day, room].type]
    left = suite.room_calendar.closes[room] - now.slot
    action, highest = 0, -math.inf
    for kind in range(len(suite.types)):
        offered = state.offer[day, 1 + kind]
        if offered < 0:
            continue
        case, about, setup = days.cases[day, unsigned(offered)], suite.types[kind], setups[kind]
        wait, slots = now.slot - case.reference, about.mean * case.scale
        overtime = suite.overtime_cost * max(0.0, setup + slots - left)
        worth = about.utility + about.unserved_cost - overtime_weight * overtime
        moved = is_move(suite, case.planned_room, now.room)
        worth -= suite.moved_cost if moved else 0
        if -wait > early * unit or worth < wait_penalty(suite, kind, wait):
            continue
        weight = worth + lateness * about.wait_cost * unit * (2 * max(0, wait) + unit)
        index = math.log(weight + 1e-9) - length * math.log(min(slots, max(left, 1)))
        index -= (slack * max(0, -wait) + setup_weight * setup) / unit
        index -= fitted[MOVING] if moved else 0
        if index > highest:
            action, highest = 1 + kind, index
    return action
