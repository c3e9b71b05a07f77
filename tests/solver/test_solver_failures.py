"""A solver that fails is never taken for one that ran out of time."""

import sys

import pytest
from ortools.sat.python import cp_model

from orrl import load_scenario
from orrl.errors import SolverError
from orrl.hindsight.flow import FlowModel
from orrl.hindsight.relaxation import relax
from orrl.hindsight.room_paths import RoomPaths
from orrl.hindsight.sparse_model import real_cases
from orrl.planning import day_source
from orrl.solver import cp_sat
from orrl.solver.problem import Problem
from tests.support import fixed, hourly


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


def test_a_relaxation_that_the_interior_leaves_unsettled_is_finished_at_a_corner():
    """Without crossover, HiGHS gives up on this day. Its one case earns most at once, in room B."""
    scenario = hourly(
        {"a": fixed("elective", 5, cases_a_day=1, wait_cost_per_hour_squared=3, needs=["robot"])},
        rooms={"A": {"opens": "09:00", "closes": "10:00"}, "B": {"closes": "10:00"}},
        hours=4,
        surgeons={"S": {"ends": "10:00"}},
        resources={"robot": 1},
        costs={"overtime_per_hour": 0.7, "moved_case": 0.3},
        plan=[{"room": 2, "start_minutes": 0, "type": "a", "surgeon": "S"}],
    )
    source = day_source(scenario)
    model = RoomPaths(Problem(source.suite, real_cases(source.draw(0, range(1)))))
    assert relax(model, seconds=60).bound == pytest.approx(10 - 3 * 0.7)
