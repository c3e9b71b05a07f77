"""The best reward for one day in hindsight: a schedule, a proven upper bound and a status.

The linear relaxation gives a bound and a guess, annealing turns the guess into a schedule, and
CP-SAT improves and proves it on the start arcs that the relaxation finds most promising.
"""

import time
from itertools import count, cycle
from typing import NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from orrl.errors import SolverError
from orrl.planning import cp_sat
from orrl.planning.anneal import anneal
from orrl.planning.flow import FlowModel, arc_count
from orrl.planning.hospital_model import HospitalModel
from orrl.planning.relaxation import Relaxation, relax
from orrl.planning.sparse_model import real_cases, start_worth
from orrl.sim import Days, Simulator, Suite

ARCS_A_SECOND = 15_000  # more than the relaxation could get through
FIRST_ARCS = 300
# Where each annealing run begins: at a quantile of the relaxation's starts, or at the best so far.
SHARES = (0.5, 0.85, 0.15, None, 0.7, 0.3, 0.95, None, None)
EXACT = 1e-6


class Solution(NamedTuple):
    outcomes: np.ndarray  # OUTCOME [cases]
    reward: float
    bound: float = np.inf
    relaxed: str = ""  # the rules that the bound ignores

    def within(self, gap: float) -> bool:
        return self.bound - self.reward <= max(gap, EXACT) * max(1.0, abs(self.reward))

    def status(self, gap: float) -> str:
        return "optimal" if self.within(0) else "within_gap" if self.within(gap) else "time_limit"

    def merged(self, other: "Solution") -> "Solution":
        better = other if other.reward > self.reward else self
        return better._replace(bound=min(self.bound, other.bound), relaxed=self.relaxed)


def as_solution(played: Simulator, row: int = 0) -> Solution:
    outcomes = played.state.outcomes[row, : played.days.queue[row, -1]]
    return Solution(outcomes.copy(), float(played.rewards[row]))


def solve_day(
    suite: Suite, days: Days, known: Solution, seconds: float, gap: float = 0, threads: int = 1
) -> Solution:
    """Improve on the `known` schedule until it is proven within `gap`, or time runs out."""
    best = known._replace(
        bound=_bound_without_rooms(suite, days), relaxed="every limit on rooms and staff"
    )
    if best.within(gap):
        return best
    guess = _starts(suite, known)
    anneal(suite, days, guess, 0)  # compiles, off the clock
    deadline = time.monotonic() + seconds
    if not suite.cases_are_interchangeable:
        return _solve_hospital_day(suite, days, best, deadline, gap)
    model = FlowModel(suite, days) if arc_count(suite, days) <= ARCS_A_SECOND * seconds else None
    relaxed = relax(model, seconds * 0.7) if model else None
    if model is None or relaxed is None:
        return best.merged(as_solution(anneal(suite, days, guess, deadline - time.monotonic())))

    best = best._replace(bound=min(best.bound, relaxed.bound), relaxed="")
    arcs, spell = FIRST_ARCS, min(seconds / 25, len(model.arcs) / 10_000)
    for attempt, share in enumerate(cycle(SHARES)):
        left = deadline - time.monotonic()
        if best.within(gap) or left <= 0:
            break
        guess = _starts(suite, best) if share is None else _started_by(model, relaxed, share)
        best = best.merged(as_solution(anneal(suite, days, guess, min(left, spell), attempt)))
        left = deadline - time.monotonic()
        if attempt % len(SHARES) == len(SHARES) - 1 and not best.within(gap) and left > 0:
            limit = left if arcs >= len(model.arcs) else min(left, seconds / 8)
            found, finished = _search(model, relaxed, best, arcs, limit, gap, threads)
            best, arcs = best.merged(found), arcs * 3 if finished else arcs
    return best


def _solve_hospital_day(
    suite: Suite, days: Days, best: Solution, deadline: float, gap: float
) -> Solution:
    """The model leaves some rules out, so it only bounds. Schedules all come through the kernel."""
    seconds = deadline - time.monotonic()
    if HospitalModel.size(suite, days) <= ARCS_A_SECOND * seconds and (
        relaxed := relax(HospitalModel(suite, days), seconds * 0.7)
    ):
        best = best._replace(
            bound=min(best.bound, relaxed.bound), relaxed=HospitalModel.ignores(suite)
        )
    for attempt in count():
        left = deadline - time.monotonic()
        if best.within(gap) or left <= 0:
            break
        rooms = best.outcomes["room"] if attempt % 2 == 0 else None
        best = best.merged(
            as_solution(
                anneal(suite, days, _starts(suite, best), min(left, seconds / 8), attempt, rooms)
            )
        )
    return best


def _starts(suite: Suite, solution: Solution) -> np.ndarray:
    return np.where(solution.outcomes["start"] < 0, suite.slots, solution.outcomes["start"])


def _started_by(model: FlowModel, relaxed: Relaxation, share: float) -> np.ndarray:
    """The slot by which the relaxation has started `share` of each case."""
    usage = np.zeros(model.started.shape)
    np.add.at(usage, (model.arcs["case"], model.arcs["slot"]), relaxed.usage)
    return (usage.cumsum(axis=1) < share).sum(axis=1)


def _bound_without_rooms(suite: Suite, days: Days) -> float:
    """As if every case had a room to itself."""
    cases = real_cases(days)
    cases = cases[~cases["cancelled"]]
    worth = sum(
        start_worth(suite, case, np.arange(case["arrival"], suite.slots), 0, suite.slots).max(
            initial=0
        )
        for case in cases
    )
    return float(worth - suite.types["unserved_cost"][cases["type"]].sum())


def _search(
    model: FlowModel,
    relaxed: Relaxation,
    best: Solution,
    arcs: int,
    seconds: float,
    gap: float,
    threads: int,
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

    solver, status = cp_sat.solve(
        cp,
        threads,
        max_time_in_seconds=seconds,
        linearization_level=2,
        relative_gap_limit=gap / 4,
        absolute_gap_limit=EXACT / 10,
    )
    if status == cp_model.INFEASIBLE:
        raise SolverError("CP-SAT found no schedule in a model that holds a known one.")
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
