"""A solver that fails is never taken for one that ran out of time."""

import sys

import pytest
from ortools.sat.python import cp_model

from orrl import load_scenario
from orrl.errors import SolverError
from orrl.hindsight.flow import FlowModel
from orrl.hindsight.relaxation import relax
from orrl.planning import day_source
from orrl.solver import cp_sat


def test_a_failed_relaxation_is_an_error_and_a_slow_one_is_not():
    source = day_source(load_scenario("paper-tables"))
    model = FlowModel(source.suite, source.draw(0, range(1)))
    assert relax(model, seconds=1e-9) is None  # HiGHS overlooks a limit that passes in presolve
    model.most[:] = 0  # no room can leave its first node
    with pytest.raises(SolverError, match=r"HiGHS.*failed.*infeasible"):
        relax(model, seconds=60)


def test_a_model_that_cp_sat_refuses_is_an_error():
    model = cp_model.CpModel()
    model.new_int_var(1, 0, "empty")
    with pytest.raises(SolverError, match="CP-SAT refused the model"):
        cp_sat.solve(model)


@pytest.mark.parametrize(("platform", "workers"), [("linux", 2), ("darwin", 1)])
def test_cp_sat_has_one_worker_on_macos(monkeypatch, platform, workers):
    monkeypatch.setattr(sys, "platform", platform)
    assert cp_sat.solve(cp_model.CpModel(), threads=2)[0].parameters.num_workers == workers
