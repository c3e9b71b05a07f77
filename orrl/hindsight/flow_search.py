"""The oracle's search where cases are interchangeable, on the flow model.

The linear relaxation gives a bound and a guess, annealing turns the guess into a schedule, and
CP-SAT improves and proves it on the start arcs that the relaxation finds most promising.
"""

from itertools import cycle

import numpy as np
from ortools.sat.python import cp_model

from orrl.hindsight.anneal import anneal
from orrl.hindsight.flow import FlowModel, arc_count
from orrl.hindsight.relaxation import ARCS_A_SECOND, Relaxation, relax
from orrl.hindsight.solution import EXACT, Budget, Solution
from orrl.sim import Days, Suite
from orrl.solver import cp_sat

FIRST_ARCS = 300
# Where each annealing run begins: at a quantile of the relaxation's starts, or at the best so far.
SHARES = (0.5, 0.85, 0.15, None, 0.7, 0.3, 0.95, None, None)


def search_flow(suite: Suite, days: Days, best: Solution, budget: Budget) -> Solution:
    seconds = budget.seconds
    model = FlowModel(suite, days) if arc_count(suite, days) <= ARCS_A_SECOND * seconds else None
    relaxed = relax(model, seconds * 0.7) if model else None
    if model is None or relaxed is None:
        return best.merged(anneal(suite, days, best.starts(suite), budget.left))

    best = best._replace(bound=min(best.bound, relaxed.bound), relaxed="")
    arcs, spell = FIRST_ARCS, min(seconds / 25, len(model.arcs) / 10_000)
    for attempt, share in enumerate(cycle(SHARES)):
        if budget.is_spent(best):
            break
        guess = best.starts(suite) if share is None else _started_by(model, relaxed, share)
        best = best.merged(anneal(suite, days, guess, min(budget.left, spell), attempt))
        left = budget.left
        if attempt % len(SHARES) == len(SHARES) - 1 and not budget.is_spent(best):
            limit = left if arcs >= len(model.arcs) else min(left, seconds / 8)
            found, finished = _solve_on_arcs(model, relaxed, best, arcs, limit, budget)
            best, arcs = best.merged(found), arcs * 3 if finished else arcs
    return best


def _started_by(model: FlowModel, relaxed: Relaxation, share: float) -> np.ndarray:
    """The slot by which the relaxation has started `share` of each case."""
    usage = np.zeros(model.started.shape)
    np.add.at(usage, (model.arcs["case"], model.arcs["slot"]), relaxed.usage)
    return (usage.cumsum(axis=1) < share).sum(axis=1)


def _solve_on_arcs(
    model: FlowModel, relaxed: Relaxation, best: Solution, arcs: int, seconds: float, budget: Budget
) -> tuple[Solution, bool]:
    """CP-SAT on the most promising start arcs, and whether it finished with them."""
    promising = np.argsort(relaxed.loss - relaxed.usage, kind="stable")[:arcs]
    kept = model.arcs_of(best.outcomes)
    kept[promising] = True
    columns = np.setdiff1d(np.arange(len(model.most)), model.arcs["column"][~kept])
    cp = cp_model.CpModel()
    flow = [cp.new_int_var(0, int(most), "") for most in model.most[columns]]
    for variable, value in zip(flow, model.flow_of(best.outcomes)[columns].tolist(), strict=True):
        cp.add_hint(variable, value)
    matrix = model.matrix[:, columns].astype(int)
    for row, (lowest, highest) in enumerate(zip(model.lowest, model.highest, strict=True)):
        span = slice(*matrix.indptr[row : row + 2])
        terms = [flow[column] for column in matrix.indices[span]]
        total = cp_model.LinearExpr.weighted_sum(terms, matrix.data[span].tolist())
        cp.add_linear_constraint(total, int(max(lowest, -(2**31))), int(highest))
    cp.maximize(
        cp_model.LinearExpr.weighted_sum(flow, model.worth[columns].tolist()) + model.offset
    )

    solver, status = cp_sat.improve(
        cp,
        budget.threads,
        max_time_in_seconds=seconds,
        linearization_level=2,
        relative_gap_limit=budget.gap / 4,
        absolute_gap_limit=EXACT / 10,
    )
    if status not in cp_sat.SOLVED:
        return best, False
    values = np.zeros(len(model.most), int)
    values[columns] = list(solver.response_proto.solution)
    # A schedule either keeps to these arcs, or uses one that was left out and pays its loss.
    bound = max(
        solver.best_objective_bound, relaxed.bound - relaxed.loss[~kept].min(initial=np.inf)
    )
    reward = model.offset + float(model.worth @ values)
    return Solution(model.schedule_of(values), reward, bound), status == cp_model.OPTIMAL
