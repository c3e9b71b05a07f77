"""The paper's six dispatch rules."""

from collections.abc import Callable

import numpy as np

from orrl.policies.base import Policy
from orrl.sim import Days, Simulator, Suite
from orrl.sim.jit import compiled, inlined
from orrl.sim.kernel import more_pressing, take_turn
from orrl.sim.state import State
from orrl.sim.suite import ELECTIVE

# Sort keys from a type's mean duration and urgency (0 for an elective); the lowest goes first.
PRIORITIES: dict[str, Callable[[float, int], tuple[float, ...]]] = {
    "spt-u": lambda mean, urgency: (mean, -urgency),
    "lpt-u": lambda mean, urgency: (-mean, -urgency),
    "ne-lpt": lambda mean, urgency: (urgency == ELECTIVE, -mean, -urgency),
    "e-lpt": lambda mean, urgency: (urgency != ELECTIVE, -mean, -urgency),
    "ne-spt": lambda mean, urgency: (urgency == ELECTIVE, mean, -urgency),
}
_BY_PRIORITY, _BY_PLAN = range(2)


def priority_order(name: str, suite: Suite) -> list[int]:
    """Type indices, in the order that the rule prefers them."""
    keys = [PRIORITIES[name](float(kind["mean"]), int(kind["urgency"])) for kind in suite.types]
    return sorted(range(len(keys)), key=keys.__getitem__)


@inlined
def _by_priority(state: State, day: int, order: np.ndarray) -> int:
    for kind in order:
        if state.offer[day, 1 + int(kind)] >= 0:
            return 1 + int(kind)
    return 0


@inlined
def _by_plan(suite: Suite, days: Days, state: State, day: int) -> int:
    best = -1
    for case in state.offer[day, 1:]:
        due = case >= 0 and days.cases[day, case].reference <= state.progress[day].slot
        if due and more_pressing(suite, days, day, case, best):
            best = case
    return 0 if best < 0 else 1 + days.cases[day, best].type


@compiled
def _apply(
    suite: Suite,
    days: Days,
    state: State,
    live: np.ndarray,
    method: int,
    parameters: np.ndarray,
    to_the_end: bool,
    actions: np.ndarray,
) -> None:
    for place in range(len(live)):
        day = live[place]
        while state.progress[day].room >= 0:
            if method == _BY_PRIORITY:
                actions[place] = _by_priority(state, day, parameters)
            else:
                actions[place] = _by_plan(suite, days, state, day)
            if not to_the_end:
                break
            take_turn(suite, days, state, day, actions[place])


class Rule(Policy):
    def __init__(self, name: str, method: int, parameters: list[int] | list[float]) -> None:
        self.name = name
        self._method = method
        self._parameters = np.array(parameters, float)

    def choose(self, simulator: Simulator) -> np.ndarray:
        return self._run(simulator, to_the_end=False)

    def finish(self, simulator: Simulator) -> None:
        self._run(simulator, to_the_end=True)
        simulator.refresh()

    def _run(self, simulator: Simulator, to_the_end: bool) -> np.ndarray:
        actions = np.zeros(len(simulator.live), np.int64)
        arrays = simulator.suite, simulator.days, simulator.state, simulator.live
        _apply(*arrays, self._method, self._parameters, to_the_end, actions)
        return actions


def paper_rule(name: str, suite: Suite) -> Rule:
    if name == "pre-s":
        return Rule(name, _BY_PLAN, [])
    return Rule(name, _BY_PRIORITY, priority_order(name, suite))


PAPER_RULES = (*PRIORITIES, "pre-s")
