"""The one wrapper that turns a rule's function into a policy."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from orrl.cores import side_by_side, usable_cores
from orrl.policies.base import Policy
from orrl.sim import Days, Simulator, State, Suite
from orrl.sim.jit import compiled_around, unsigned
from orrl.sim.kernel import take_turn
from orrl.sim.outlook import Workload, blank_workload

DAYS_WORTH_A_THREAD = 250

# Gives the action for the room whose turn it is on one day. It gets the rule's parameters, and
# space to work in. Write it in the Python that Numba compiles, and undecorated.
Choose = Callable[[Suite, Days, State, int, np.ndarray, Any], int]
BlankSpace = Callable[[Suite, Days], Any]


def for_the_lists(suite: Suite, days: Days) -> Workload:
    """The usual space, which `look_down_the_lists` fills."""
    return blank_workload(suite)


@cache
def _compiled(choose: Choose) -> Callable[..., None]:
    def on_live_days(
        suite: Suite,
        days: Days,
        state: State,
        live: np.ndarray,
        parameters: np.ndarray,
        space: Any,
        to_the_end: bool,
        actions: np.ndarray,
    ) -> None:
        for place in range(len(live)):
            day = unsigned(live[place])
            while state.progress[day].room >= 0:
                actions[place] = choose(suite, days, state, day, parameters, space)
                if not to_the_end:
                    break
                take_turn(suite, days, state, day, actions[place])

    return compiled_around(choose, on_live_days)


class Rule(Policy):
    def __init__(
        self,
        name: str,
        choose: Choose,
        parameters: Sequence[float] = (),
        space: BlankSpace = for_the_lists,
    ) -> None:
        self.name = name
        self._choose, self._space = choose, space
        self.parameters = np.array(parameters, float)

    def plays_like(self, other: Policy) -> bool:
        return (
            isinstance(other, Rule)
            and self._choose is other._choose
            and np.array_equal(self.parameters, other.parameters)
        )

    def choose(self, simulator: Simulator) -> np.ndarray:
        return self._run(simulator, simulator.live, to_the_end=False)

    def finish(self, simulator: Simulator) -> None:
        play_out = partial(self._run, simulator, to_the_end=True)
        shares = min(usable_cores(), len(simulator.live) // DAYS_WORTH_A_THREAD)
        if shares > 1:
            _compiled(self._choose)  # once, before the threads each ask for it
            side_by_side(play_out, np.array_split(simulator.live, shares))
        else:
            play_out(simulator.live)
        simulator.refresh()

    def _run(self, simulator: Simulator, live: np.ndarray, to_the_end: bool) -> np.ndarray:
        suite, days, state, _ = simulator.arrays
        actions, space = np.zeros(len(live), np.int64), self._space(suite, days)
        run = _compiled(self._choose)
        run(suite, days, state, live, self.parameters, space, to_the_end, actions)
        return actions
