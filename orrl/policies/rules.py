"""The paper's six dispatch rules."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from orrl.cores import usable_cores
from orrl.policies.base import Policy
from orrl.sim import Days, Simulator, Suite
from orrl.sim.jit import compiled, inlined
from orrl.sim.kernel import more_pressing, take_turn
from orrl.sim.state import State
from orrl.sim.suite import ELECTIVE

DAYS_WORTH_A_THREAD = 250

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
def _apply_priority(
    suite: Suite,
    days: Days,
    state: State,
    live: np.ndarray,
    order: np.ndarray,
    to_the_end: bool,
    actions: np.ndarray,
) -> None:
    for place, day in enumerate(live):
        actions[place] = _by_priority(state, day, order)
        while to_the_end and state.progress[day].room >= 0:
            take_turn(suite, days, state, day, _by_priority(state, day, order))


@compiled
def _apply_plan(
    suite: Suite,
    days: Days,
    state: State,
    live: np.ndarray,
    _: np.ndarray,
    to_the_end: bool,
    actions: np.ndarray,
) -> None:
    for place, day in enumerate(live):
        actions[place] = _by_plan(suite, days, state, day)
        while to_the_end and state.progress[day].room >= 0:
            take_turn(suite, days, state, day, _by_plan(suite, days, state, day))


class Rule(Policy):
    """`apply` is compiled. It gives each live day's next action, and can play on to the end."""

    def __init__(self, name: str, apply: Callable[..., None], parameters: Sequence[float]) -> None:
        self.name = name
        self._apply = apply
        self.parameters = np.array(parameters, float)

    def plays_like(self, other: Policy) -> bool:
        return (
            isinstance(other, Rule)
            and self._apply is other._apply
            and np.array_equal(self.parameters, other.parameters)
        )

    def choose(self, simulator: Simulator) -> np.ndarray:
        return self._run(simulator, simulator.live, to_the_end=False)

    def finish(self, simulator: Simulator) -> None:
        play_out = partial(self._run, simulator, to_the_end=True)
        shares = min(usable_cores(), len(simulator.live) // DAYS_WORTH_A_THREAD)
        if shares > 1:
            with ThreadPoolExecutor(shares) as threads:
                list(threads.map(play_out, np.array_split(simulator.live, shares)))
        else:
            play_out(simulator.live)
        simulator.refresh()

    def _run(self, simulator: Simulator, live: np.ndarray, to_the_end: bool) -> np.ndarray:
        actions = np.zeros(len(live), np.int64)
        arrays = simulator.suite, simulator.days, simulator.state, live
        self._apply(*arrays, self.parameters, to_the_end, actions)
        return actions


def paper_rule(name: str, suite: Suite) -> Rule:
    if name == "pre-s":
        return Rule(name, _apply_plan, [])
    return Rule(name, _apply_priority, priority_order(name, suite))


PAPER_RULES = (*PRIORITIES, "pre-s")
