"""Plan a list: draft it, then let CP-SAT replan a few rooms at a time."""

import random
from collections.abc import Sequence

from orrl.planning.list_draft import draft, without_gaps
from orrl.planning.list_model import ListModel
from orrl.planning.list_problem import THROUGH_A_BREAK, ListProblem
from orrl.planning.list_reasons import why_left_out
from orrl.scenario import ListedCase, Plan, PlannedCase, Scenario
from orrl.solver.neighbourhood import MOST_CASES, neighbourhood
from orrl.solver.problem import Schedule

# In CP-SAT's deterministic seconds, on one thread: the same input gives the same plan.
EFFORT_A_ROUND = 0.04
DRAFTS = 6


def plan_list(
    scenario: Scenario, cases: Sequence[ListedCase], quick: bool = False, shut: Sequence[int] = ()
) -> Plan:
    """A plan for as many of the cases as can be fitted. The rest are in its `left_out`.

    With `quick`, for a pool of lists, the solver gets one round, and only if no draft fits.
    """
    problem = ListProblem(scenario, cases, shut)
    return as_plan(scenario, problem, *solve_list(problem, quick))


def solve_list(
    problem: ListProblem, quick: bool = False, enough: int | None = None
) -> tuple[Schedule, bool]:
    """The schedule, and whether it is proved the best.

    After `enough` rounds, it goes on only while some case has no place.
    """
    rng = random.Random(0)
    best, proved = _best_draft(problem, rng), False
    possible = sum(1 for windows in problem.windows if windows)
    if not possible or (quick and len(best) == possible and max(_trouble(problem, best)) <= 0):
        rounds = 0
    else:
        rounds = 1 if quick else 20 + len(problem.listed) // 4
    for done in range(rounds):
        if enough and done >= enough and len(best) == possible:
            break
        rooms, chosen = neighbourhood(problem, best, _trouble(problem, best), rng)
        if len(chosen) > MOST_CASES:
            continue
        whole = len(chosen) == possible and len(rooms) == problem.suite.rooms
        effort = EFFORT_A_ROUND * (15 if whole and not quick else 1)
        found, finished = ListModel(problem, best, rooms, chosen).solve(effort)
        best = min(best, found, key=problem.cost)
        if whole:
            proved = finished
            break
    return without_gaps(problem, best), proved


def _best_draft(problem: ListProblem, rng: random.Random) -> Schedule:
    drafts = [draft(problem, rng) for _ in range(DRAFTS)]
    if any(breaks for by_room in problem.breaks for breaks in by_room.values()):
        # Waiting for breaks to end may leave a case no time, which is worse than running into one.
        drafts += [draft(problem, rng, avoid_breaks=False) for _ in range(DRAFTS)]
    return min(drafts, key=problem.cost)


def _trouble(problem: ListProblem, schedule: Schedule) -> list[int]:
    """Each room's overrun in slots. A case that runs into a break counts as overtime."""
    trouble = problem.overruns(schedule)
    for case, spot in schedule.items():
        if problem.break_cost(case, spot) >= THROUGH_A_BREAK:
            trouble[spot.room] = max(0, trouble[spot.room]) + problem.length[case]
    return trouble


def as_plan(scenario: Scenario, problem: ListProblem, schedule: Schedule, proved: bool) -> Plan:
    listed = problem.listed
    placed = tuple(
        PlannedCase(listed[n].type, spot.room, spot.start, spot.setup, problem.length[n], listed[n])
        for n, spot in sorted(schedule.items(), key=lambda item: item[1])
    )
    left_out = tuple(
        (case, why_left_out(scenario, problem, n))
        for n, case in enumerate(listed)
        if n not in schedule
    )
    cost = problem.cost(schedule)
    if proved:
        return Plan(placed, "optimal", cost, cost, left_out, problem.shut)
    return Plan(placed, "feasible", cost, None, left_out, problem.shut)
