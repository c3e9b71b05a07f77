"""The one place that runs CP-SAT."""

import sys
from typing import Any

from ortools.sat.python import cp_model

from orrl.errors import SolverError

SOLVED = (cp_model.OPTIMAL, cp_model.FEASIBLE)


def solve(
    model: cp_model.CpModel, threads: int = 1, **parameters: Any
) -> tuple[cp_model.CpSolver, cp_model.CpSolverStatus]:
    """The status is one of `SOLVED`, or infeasible, or unknown if time ran out first."""
    solver = cp_model.CpSolver()
    # On macOS, two workers deadlock once pyarrow is loaded (google/or-tools#5119).
    solver.parameters.num_workers = 1 if sys.platform == "darwin" else threads
    solver.parameters.catch_sigint_signal = False
    for name, value in parameters.items():
        setattr(solver.parameters, name, value)
    status = solver.solve(model)
    if status == cp_model.MODEL_INVALID:
        raise SolverError(f"CP-SAT refused the model: {solver.solution_info()}")
    return solver, status


def solve_briefly(
    model: cp_model.CpModel, effort: float
) -> tuple[cp_model.CpSolver, cp_model.CpSolverStatus]:
    """Repeatably, within `effort` deterministic seconds, and with none spent on preparation."""
    return solve(
        model,
        max_deterministic_time=effort,
        cp_model_presolve=False,
        cp_model_probing_level=0,
        linearization_level=0,
    )


def improve(
    model: cp_model.CpModel, threads: int, **parameters: Any
) -> tuple[cp_model.CpSolver, cp_model.CpSolverStatus]:
    """`solve`, for a model that holds a known schedule and so cannot be infeasible."""
    solver, status = solve(model, threads, **parameters)
    if status == cp_model.INFEASIBLE:
        raise SolverError("CP-SAT found no schedule in a model that holds a known one.")
    return solver, status
