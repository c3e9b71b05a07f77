"""Whether the paper's suite still needs a model of its own in the oracle."""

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

DAYS, SECONDS = 4, 30


def _mean_proven_gap(search: Search) -> float:
    source, gaps = day_source(load_scenario("paper-tables")), []
    for number in range(DAYS):
        day = source.draw(0, range(number, number + 1))
        known = as_solution(play(load_policy("atcs", source), source.suite, day))
        best = solve_day(source.suite, day, known, SECONDS, gap=0.005, search=search)
        gaps.append(100 * (best.bound - best.reward) / best.reward)
    return float(np.mean(gaps))


def oracle() -> Iterator[Figure]:
    flow, shared = _mean_proven_gap(search_flow), _mean_proven_gap(search_rooms)
    yield Figure(f"proven gap after {SECONDS} s with the flow model, %", flow)
    yield Figure("the same with the model that the planner shares, %", shared)
    yield Figure("the shared model's gap / the flow model's", shared / flow, at_least=2)
