"""The best reward for one day in hindsight: a schedule, a proven upper bound and a status."""

import time
from collections.abc import Callable

import numpy as np

from orrl.hindsight.anneal import anneal
from orrl.hindsight.flow_search import search_flow
from orrl.hindsight.room_search import search_rooms
from orrl.hindsight.solution import Budget, Solution
from orrl.hindsight.sparse_model import real_cases
from orrl.sim import Days, Suite
from orrl.solver.reward import Reward, Starts

Search = Callable[[Suite, Days, Solution, Budget], Solution]


def search_for(suite: Suite) -> Search:
    """`search_rooms` takes any day. Where rooms need no names, the flow model relaxes no
    rule, and proves a tighter bound in less time. `benchmark.py oracle` measures by how much.
    """
    return search_flow if suite.cases_are_interchangeable else search_rooms


def solve_day(
    suite: Suite,
    days: Days,
    known: Solution,
    seconds: float,
    gap: float = 0,
    threads: int = 1,
    search: Search | None = None,
) -> Solution:
    """Improve on the `known` schedule until it is proven within `gap`, or time runs out."""
    best = known.bounded(*_bound_without_rooms(suite, days))
    if best.within(gap):
        return best
    if not len(real_cases(days)):  # so it has only one schedule
        return known.bounded(known.reward, "")
    anneal(suite, days, known.starts(suite), 0)  # compiles, off the clock
    budget = Budget(seconds, time.monotonic() + seconds, gap, threads)
    return (search or search_for(suite))(suite, days, best, budget)


def _bound_without_rooms(suite: Suite, days: Days) -> tuple[float, str]:
    """As if every case had a room to itself. It comes with all that it ignores."""
    cases, reward = real_cases(days), Reward(suite, shortens_cases=True)
    bound = reward.if_nothing_starts(cases)
    for case in cases[~cases["cancelled"]]:
        slots = np.arange(case["arrival"], suite.slots)
        starts = Starts(case, case["planned_room"], slots, 0, suite.slots)
        bound += reward.of_starts(starts).max(initial=0)
    return float(bound), reward.ignoring("every limit on rooms and staff")
