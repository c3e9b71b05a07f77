"""The operations researcher's policy: replan the rest of the day at every decision."""

from collections import Counter
from functools import partial

import numpy as np

from orrl.cores import side_by_side
from orrl.policies.base import Policy
from orrl.sim import Simulator
from orrl.sim.constraints import keeps_queue_order
from orrl.sim.futures import hold_until_they_end
from orrl.sim.known import known_so_far

ROLLING = "rolling"


class Rolling(Policy):
    """`base` gives the plan that CP-SAT begins from, and decides whenever CP-SAT finds none."""

    def __init__(self, base: Policy) -> None:
        self.name, self.base = ROLLING, base
        self.solved: Counter[bool] = Counter()  # decisions that got a plan, and that got none

    def choose(self, simulator: Simulator) -> np.ndarray:
        cases = self.base.pick(simulator)
        places = np.flatnonzero(simulator.state.progress["forced"][simulator.live] < 0)
        planned = side_by_side(partial(self._planned, simulator), simulator.live[places].tolist())
        for place, case in zip(places, planned, strict=True):
            self.solved[case is not None] += 1
            cases[place] = cases[place] if case is None else case
        return simulator.put_on_offer(cases)

    def _planned(self, simulator: Simulator, day: int) -> int | None:
        from orrl.solver.rest_of_day import case_to_start

        now = known_so_far(simulator.one_day(day))
        running = np.flatnonzero(now.state.rooms["ends_at"][0] > now.state.progress["slot"][0])
        hold_until_they_end(*now.arrays[:3], running)
        ended = now.one_day(0)
        self.base.finish(ended)
        case = case_to_start(now, ended)
        if case is None or case < 0:
            return case
        kind = int(now.days.cases["type"][0, case])
        first = int(simulator.state.offer[day, 1 + kind])
        if first < 0 or keeps_queue_order(simulator.suite, kind):
            return first
        return case + int(simulator.days.queue[day, kind] - now.days.queue[0, kind])
