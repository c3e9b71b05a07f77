"""Whether the paper's suite still needs a model of its own in the oracle."""

import time
from collections.abc import Iterator

import numpy as np

from experiments.benchmarks.figures import Figure
from orrl import load_scenario
from orrl.hindsight.flow_search import search_flow
from orrl.hindsight.oracle import Search, solve_day
from orrl.hindsight.room_search import search_rooms
from orrl.hindsight.solution import as_solution
from orrl.planning import day_source
from orrl.policies import load_policy, play

DAYS, SECONDS, GAP = 8, 30, 0.005


def _seconds_and_gap(search: Search) -> np.ndarray:
    """Means over the days, with the oracle's default effort."""
    source, measured = day_source(load_scenario("paper-tables")), []
    for number in range(DAYS):
        day = source.draw(0, range(number, number + 1))
        known = as_solution(play(load_policy("atcs", source), source.suite, day))
        solve_day(source.suite, day, known, 0, search=search)  # compiles
        started = time.perf_counter()
        best = solve_day(source.suite, day, known, SECONDS, GAP, search=search)
        measured.append((time.perf_counter() - started, best.bound / best.reward - 1))
    return np.mean(measured, axis=0)


def oracle() -> Iterator[Figure]:
    flow, shared = _seconds_and_gap(search_flow), _seconds_and_gap(search_rooms)
    for name, (seconds, gap) in (("flow", flow), ("shared", shared)):
        yield Figure(f"{name} model: seconds a day", seconds)
        yield Figure(f"{name} model: proven gap, %", 100 * gap)
    yield Figure("the shared model's time / the flow model's", shared[0] / flow[0], at_least=1)
