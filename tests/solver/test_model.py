"""Each rule of the shared model, as the earliest hour by which two cases can both be done."""

import pytest
from ortools.sat.python import cp_model

from orrl.sim import build_suite
from orrl.sim.days import blank_cases
from orrl.solver import cp_sat
from orrl.solver.model import DayModel
from orrl.solver.problem import Problem
from tests.support import fixed, hourly

SHUT = {"breaks": [["08:00", "11:00"]]}


@pytest.mark.parametrize(
    ("suite", "kind", "both_cases", "hour"),
    [
        ({}, {}, {}, 2),
        ({}, {}, {"arrival": 1}, 3),
        ({}, {}, {"surgeon": 0}, 4),
        ({"surgeons": {"S": SHUT}}, {}, {"surgeon": 0}, 7),
        ({"rooms": {"A": {}, "B": SHUT}}, {}, {}, 4),
        ({"rooms": {"A": SHUT, "B": SHUT}}, {}, {}, 5),
        ({"rooms": {"A": {}, "B": {"types": []}}}, {"turnover_minutes": 60}, {}, 5),
        ({}, {}, {"room_is_fixed": True, "planned_room": 1}, 4),
        ({"resources": {"robot": 1}}, {"needs": ["robot"]}, {}, 4),
        ({"resources": {"robot": 2}}, {"needs": ["robot"]}, {}, 2),
        ({"recovery_beds": 1}, {"recovery_minutes": 180}, {}, 5),
    ],
)
def test_each_rule_holds_two_cases_back_as_worked_by_hand(suite, kind, both_cases, hour):
    types = {"a": fixed("elective", 2, cases_a_day=2, **kind)}
    scenario = hourly(types, **{"rooms": 2, "surgeons": {"S": {}}} | suite)
    cases = blank_cases(2, 0)
    for field, value in {"type": 0, "duration": 2, **both_cases}.items():
        cases[field] = value
    model = DayModel(Problem(build_suite(scenario), cases), {}, [0, 1], [0, 1])
    done = model.number(model.horizon, 0)
    model.cp.add_max_equality(done, model.leaves.values())
    model.cp.add_bool_and(model.placed.values())
    model.cp.minimize(done)
    solver, status = cp_sat.solve(model.cp)
    assert (status, solver.value(done)) == (cp_model.OPTIMAL, hour)
