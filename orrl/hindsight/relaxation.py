"""An upper bound on a day's reward, from its model's linear relaxation."""

import warnings
from typing import NamedTuple

import numpy as np
import scipy
from scipy.optimize import OptimizeResult, OptimizeWarning, linprog

from orrl.errors import SolverError
from orrl.hindsight.sparse_model import SparseModel

ARCS_A_SECOND = 15_000  # more than the relaxation could get through
OUT_OF_TIME, UNSETTLED = 1, 4  # linprog's statuses


class Relaxation(NamedTuple):
    bound: float
    usage: np.ndarray  # of each start arc, in the fractional solution
    loss: np.ndarray  # a schedule that uses a start arc earns at most the bound less this


def _solve(model: SparseModel, equal: np.ndarray, seconds: float, crossover: str) -> OptimizeResult:
    """By the interior-point method. Simplex and first-order methods take several times as long."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", OptimizeWarning)  # about passing an option on to HiGHS
        return linprog(
            -model.worth,
            A_ub=model.matrix[~equal],
            b_ub=model.highest[~equal],
            A_eq=model.matrix[equal],
            b_eq=model.highest[equal],
            bounds=np.column_stack([np.zeros_like(model.most), model.most]),
            method="highs-ipm",
            options={"time_limit": seconds, "run_crossover": crossover},
        )


def relax(model: SparseModel, seconds: float) -> Relaxation | None:
    """None if time ran out."""
    equal = np.isfinite(model.lowest)
    # Prices from the interior tell useless arcs from useful ones better than a corner's. But on
    # some small days, HiGHS can only confirm its answer by crossing over to a corner.
    solved = _solve(model, equal, seconds, crossover="off")
    if solved.status == UNSETTLED:
        solved = _solve(model, equal, seconds, crossover="on")
    if solved.status == OUT_OF_TIME:
        return None
    if not solved.success:
        raise SolverError(
            f"HiGHS, in SciPy {scipy.__version__}, failed on a day's linear relaxation: "
            f"{solved.message} The oracle needs SciPy 1.17.1 or later."
        )

    # Any prices of the right sign prove a bound, so it does not rest on the solver's tolerances.
    prices = np.empty(len(equal))
    prices[equal] = -solved.eqlin.marginals
    prices[~equal] = np.maximum(-solved.ineqlin.marginals, 0)
    profit = model.worth - prices @ model.matrix
    bound = model.offset + prices @ model.highest + np.maximum(profit, 0) @ model.most
    arcs = model.arcs["column"]
    return Relaxation(float(bound), solved.x[arcs], np.maximum(-profit[arcs], 0))
