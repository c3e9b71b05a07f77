"""The one wrapper that turns a rule's function into a policy."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial

import numpy as np

from orrl.cores import usable_cores
from orrl.policies.base import Policy
from orrl.sim import Days, Simulator, State, Suite
from orrl.sim.jit import compiled_around, unsigned
from orrl.sim.kernel import take_turn
from orrl.sim.outlook import Workload, blank_workload

DAYS_WORTH_A_THREAD = 250

# Gives the action for the room whose turn it is on one day. It gets the rule's parameters, and
# space for `look_down_the_lists`. Write it in the Python that Numba compiles, and undecorated.
Choose = Callable[[Suite, Days, State, int, np.ndarray, Workload], int]


@cache
def _compiled(choose: Choose) -> Callable[..., None]:
    def on_live_days(
        suite: Suite,
        days: Days,
        state: State,
        live: np.ndarray,
        parameters: np.ndarray,
        workload: Workload,
        to_the_end: bool,
        actions: np.ndarray,
    ) -> None:
        for place in range(len(live)):
            day = unsigned(live[place])
            while state.progress[day].room >= 0:
                actions[place] = choose(suite, days, state, day, parameters, workload)
                if not to_the_end:
                    break
                take_turn(suite, days, state, day, actions[place])

    return compiled_around(choose, on_live_days)


class Rule(Policy):
    def __init__(self, name: str, choose: Choose, parameters: Sequence[float] = ()) -> None:
        self.name = name
        self._choose = choose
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
            with ThreadPoolExecutor(shares) as threads:
                list(threads.map(play_out, np.array_split(simulator.live, shares)))
        else:
            play_out(simulator.live)
        simulator.refresh()

    def _run(self, simulator: Simulator, live: np.ndarray, to_the_end: bool) -> np.ndarray:
        suite, days, state, _ = simulator.arrays
        actions, workload = np.zeros(len(live), np.int64), blank_workload(suite)
        run = _compiled(self._choose)
        run(suite, days, state, live, self.parameters, workload, to_the_end, actions)
        return actions
