"""The paper's six dispatch rules."""

from collections.abc import Callable

import numpy as np

from orrl.sim import ELECTIVE, Days, State, Suite
from orrl.sim.jit import unsigned
from orrl.sim.kernel import more_pressing
from orrl.sim.outlook import Workload

# Sort keys from a type's mean duration and urgency (0 for an elective); the lowest goes first.
PRIORITIES: dict[str, Callable[[float, int], tuple[float, ...]]] = {
    "spt-u": lambda mean, urgency: (mean, -urgency),
    "lpt-u": lambda mean, urgency: (-mean, -urgency),
    "ne-lpt": lambda mean, urgency: (urgency == ELECTIVE, -mean, -urgency),
    "e-lpt": lambda mean, urgency: (urgency != ELECTIVE, -mean, -urgency),
    "ne-spt": lambda mean, urgency: (urgency == ELECTIVE, mean, -urgency),
}


def priority_order(name: str, suite: Suite) -> list[int]:
    """Type indices, in the order that the rule prefers them."""
    keys = [PRIORITIES[name](float(kind["mean"]), int(kind["urgency"])) for kind in suite.types]
    return sorted(range(len(keys)), key=keys.__getitem__)


def by_priority(
    suite: Suite, days: Days, state: State, day: int, order: np.ndarray, _: Workload
) -> int:
    for kind in order:
        action = 1 + int(kind)
        if state.offer[day, unsigned(action)] >= 0:
            return action
    return 0


def by_plan(suite: Suite, days: Days, state: State, day: int, _: np.ndarray, __: Workload) -> int:
    best = -1
    for case in state.offer[day, 1:]:
        due = case >= 0 and days.cases[day, unsigned(case)].reference <= state.progress[day].slot
        if due and more_pressing(suite, days, day, case, best):
            best = case
    return 0 if best < 0 else 1 + days.cases[day, unsigned(best)].type
