from collections import Counter
from itertools import pairwise

import pytest

from orrl import InputError, load_scenario
from orrl.planning import plan_for
from orrl.planning.preschedule import solve_preschedule
from tests.support import fixed, hourly


def elective(hours, count, setup=0):
    return fixed("elective", hours, cases_a_day=count, setup_minutes=60 * setup)


def test_each_type_gets_its_own_room_to_save_setups():
    plan = solve_preschedule(hourly({"a": elective(2, 2, 1), "b": elective(1, 3, 1)}, rooms=2))
    assert plan.status == "optimal"
    assert len({(case.type, case.room) for case in plan.cases}) == 2


def test_a_setup_is_paid_to_avoid_overtime():
    plan = solve_preschedule(hourly({"a": elective(3, 3, 1), "b": elective(1, 2, 1)}, rooms=2))
    assert max(case.finish for case in plan.cases) == 6
    assert sum(case.setup for case in plan.cases) == 1


def test_the_paper_s_plan_is_whole_gapless_long_first_and_repeatable():
    scenario = load_scenario("paper")
    plan = solve_preschedule(scenario)
    assert plan == plan_for(scenario)
    assert Counter(case.type for case in plan.cases) == {0: 28, 1: 19, 2: 5, 3: 3}
    assert max(case.finish for case in plan.cases) <= 100
    for before, case in pairwise(plan.cases):
        assert case.start == (before.finish if before.room == case.room else 0)
        assert before.room != case.room or before.duration >= case.duration


def test_a_list_that_cannot_start_within_the_day_is_refused():
    with pytest.raises(InputError, match=r"impossible plan.*4 electives"):
        solve_preschedule(hourly({"a": elective(3, 4)}))
