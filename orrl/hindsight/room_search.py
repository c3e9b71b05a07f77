"""The oracle's search on any day.

A linear relaxation gives a bound. Annealing and CP-SAT then take turns at the schedule. On a day
small enough to be replanned whole, CP-SAT tightens the bound too. The models relax some rules, so
every schedule is played through the kernel before it counts.
"""

import random
from itertools import count

import numpy as np

from orrl.hindsight.anneal import anneal, follow
from orrl.hindsight.relaxation import ARCS_A_SECOND, relax
from orrl.hindsight.reward_model import RewardModel
from orrl.hindsight.room_paths import RoomPaths, arc_count
from orrl.hindsight.solution import EXACT, Budget, Solution
from orrl.hindsight.sparse_model import real_cases
from orrl.sim import NEVER, Days, Suite
from orrl.solver import cp_sat
from orrl.solver.neighbourhood import MOST_CASES, neighbourhood
from orrl.solver.problem import Problem, schedule_of


def search_rooms(suite: Suite, days: Days, best: Solution, budget: Budget) -> Solution:
    problem, seconds = Problem(suite, real_cases(days)), budget.seconds
    if arc_count(problem) <= ARCS_A_SECOND * seconds:
        paths = RoomPaths(problem)
        if relaxed := relax(paths, seconds * 0.7):
            others = "the order within a type and any setup beyond the shortest"
            rules = _relaxed_rules(suite, "recovery beds", others)
            best = best.bounded(relaxed.bound, paths.reward.ignoring(rules))
    rng = random.Random(0)
    for attempt in count():
        if budget.is_spent(best):
            break
        rooms = best.outcomes["room"] if attempt % 2 == 0 else None
        spell = min(budget.left, seconds / 8)
        best = best.merged(anneal(suite, days, best.starts(suite), spell, attempt, rooms))
        if not budget.is_spent(best):
            best = _replan(problem, days, best, budget, rng)
    return best


def _relaxed_rules(suite: Suite, about_beds: str, others: str) -> str:
    rules = [about_beds] if suite.types["recovery"].any() else []
    if (suite.types["force_after"] < NEVER).any():
        rules.append("guardrails")
    return ", ".join([*rules, others])


def _replan(
    problem: Problem, days: Days, best: Solution, budget: Budget, rng: random.Random
) -> Solution:
    suite = problem.suite
    schedule = schedule_of(best.outcomes)
    rooms, cases = neighbourhood(problem, schedule, problem.overruns(schedule), rng)
    possible = [case for case, windows in enumerate(problem.windows) if windows]
    whole = len(rooms) == suite.rooms and len(possible) <= MOST_CASES
    if len(cases) > MOST_CASES:
        return best
    model = RewardModel(problem, schedule, rooms, possible if whole else cases)
    solver, status = cp_sat.improve(
        model.cp,
        budget.threads,
        max_time_in_seconds=max(0, min(budget.left, budget.seconds / (4 if whole else 40))),
        absolute_gap_limit=EXACT / 10,
    )
    if status not in cp_sat.SOLVED:
        return best
    if whole:
        rules = _relaxed_rules(suite, "who gets a bed first", "the order within a type")
        best = best.bounded(solver.best_objective_bound, rules)
    starts, in_rooms = np.full((2, len(problem.cases)), [[suite.slots], [-1]])
    for case, spot in model.schedule_in(solver).items():
        starts[case], in_rooms[case] = spot.start, spot.room
    return best.merged(follow(suite, days, starts, in_rooms))
