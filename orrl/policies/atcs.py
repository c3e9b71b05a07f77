"""Apparent tardiness cost with setups: an index rule that may wait, fitted to its scenario."""

import math

import numpy as np

from orrl.files import remembered
from orrl.policies.base import play
from orrl.policies.rules import Rule
from orrl.sim import Days, DaySource, Stream, Suite
from orrl.sim.jit import compiled, inlined
from orrl.sim.kernel import take_turn, wait_penalty
from orrl.sim.state import State

# Rises whenever the rule or its fit changes, which retires the cached parameters.
VERSION = 1
# Each parameter's first guess and range. Times are in typical cases.
PARAMETERS = {
    "lateness": (1.0, 0.0, 12.0),  # weight of the wait cost that one more delay would add
    "length": (1.0, -1.0, 2.0),  # exponent of the time that a case takes
    "slack": (0.5, 0.0, 4.0),  # discount for starting ahead of the plan
    "setup": (1.0, 0.0, 12.0),  # discount for a changeover
    "early": (6.0, 0.0, 8.0),  # wait rather than start further ahead of the plan than this
    "overtime": (1.0, 0.0, 2.0),  # wait rather than start a case whose overtime outweighs it
}
MOVING = (1.0, 0.0, 4.0)  # discount for another room's case, where rooms have their own lists
CASES_TO_FIT_ON = 10_000


@inlined
def _highest_index(suite: Suite, days: Days, state: State, day: int, fitted: np.ndarray) -> int:
    lateness, length, slack, setup_weight, early, overtime_weight = fitted[:6]
    now, unit = state.progress[day], suite.time_unit
    if now.forced >= 0:
        return 1 + days.cases[day, now.forced].type
    action, highest = 0, -math.inf
    for kind in range(len(suite.types)):
        case = state.offer[day, 1 + kind]
        if case < 0:
            continue
        about, wait = suite.types[kind], now.slot - days.cases[day, case].reference
        setup, left = (
            suite.setup[state.rooms[day, now.room].type, kind],
            suite.room_hours[now.room].closes - now.slot,
        )
        slots = about.mean * days.cases[day, case].scale
        overtime = suite.overtime_cost * max(0.0, setup + slots - left)
        worth = about.utility + about.unserved_cost - overtime_weight * overtime
        moved = not suite.plain and 0 <= days.cases[day, case].planned_room != now.room
        worth -= suite.moved_cost * moved
        if -wait > early * unit or worth < wait_penalty(suite, kind, wait):
            continue
        weight = worth + lateness * about.wait_cost * unit * (2 * max(0, wait) + unit)
        index = math.log(weight + 1e-9) - length * math.log(min(slots, left))
        index -= (slack * max(0, -wait) + setup_weight * setup) / unit
        index -= fitted[6] if moved else 0
        if index > highest:
            action, highest = 1 + kind, index
    return action


@compiled
def _apply(
    suite: Suite,
    days: Days,
    state: State,
    live: np.ndarray,
    fitted: np.ndarray,
    to_the_end: bool,
    actions: np.ndarray,
) -> None:
    for place, day in enumerate(live):
        actions[place] = _highest_index(suite, days, state, day, fitted)
        while to_the_end and state.progress[day].room >= 0:
            take_turn(suite, days, state, day, _highest_index(suite, days, state, day, fitted))


def _fit(source: DaySource) -> list[float]:
    from scipy.optimize import differential_evolution

    count = min(256, max(8, CASES_TO_FIT_ON // source.scenario.most_cases))
    days = source.draw(0, range(count), Stream.TRAINING)
    parameters = [*PARAMETERS.values()] + [MOVING] * (not source.suite.plain)
    return differential_evolution(
        lambda fitted: -play(Rule("atcs", _apply, fitted), source.suite, days).rewards.mean(),
        bounds=[limits for _, *limits in parameters],
        x0=[guess for guess, _, _ in parameters],
        popsize=6,
        maxiter=20,
        tol=1e-4,
        polish=False,
        rng=0,
    ).x.tolist()


def fitted_atcs(source: DaySource) -> Rule:
    key = f"atcs/{VERSION}-{source.scenario.fingerprint()}"
    return Rule("atcs", _apply, remembered(key, list[float], lambda: _fit(source)))
