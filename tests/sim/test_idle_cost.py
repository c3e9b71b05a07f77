"""The idle cost, from the scenario to the reports. Property tests elsewhere draw it too."""

import numpy as np
import pytest

from orrl import (
    InputError,
    RoomsGym,
    ScheduleError,
    as_policy,
    check_schedule,
    evaluate,
    load_scenario,
)
from orrl.evaluation.hindsight import Effort, Hindsight, solve_numbered_day
from orrl.hindsight.exact import ExactDay
from orrl.hindsight.relaxation import relax
from orrl.hindsight.room_paths import RoomPaths
from orrl.hindsight.sparse_model import real_cases
from orrl.planning import day_source
from orrl.policies import load_policy
from orrl.policies.experience import cautions
from orrl.report.days import regret_table
from orrl.scenario import parse_scenario
from orrl.solver.problem import Problem
from tests.support import fixed, hourly, play_one, rows_of

IDLE = {"idle_per_hour": 5}
ONE_CASE = {"a": fixed("elective", 2, cases_a_day=1)}


def with_idle(name):
    keys = load_scenario(name).model_dump()
    return parse_scenario(keys | {"costs": keys["costs"] | IDLE})


@pytest.mark.parametrize(
    ("suite", "kind", "idle_hours"),
    [
        ({}, {}, 6),
        ({"rooms": 2}, {}, 14),
        ({"rooms": {"A": {"breaks": [["12:00", "13:00"]]}}}, {}, 5),
        ({"rooms": {"A": {"breaks": [["09:00", "10:00"]]}}}, {}, 6),
        ({"rooms": {"A": {"opens": "09:00", "closes": "12:00", "starts_until": "15:00"}}}, {}, 1),
        ({"day": {"first_case_delay_minutes": 60}}, {}, 5),
        ({"rooms": 2, "recovery_beds": 1}, {"cases_a_day": 2, "recovery_minutes": 180}, 9),
    ],
)
def test_a_room_pays_for_open_hours_without_a_case_or_setup(suite, kind, idle_hours):
    scenario = hourly({"a": ONE_CASE["a"] | kind}, costs=IDLE, **suite)
    played = play_one(scenario, "spt-u")
    checked = check_schedule(scenario, rows_of(scenario, played))
    assert checked["idle_cost"] == 5 * idle_hours
    assert played.rewards[0] == checked["reward"] == checked["revenue"] - 5 * idle_hours


@pytest.mark.parametrize("price", [-1, float("inf"), float("nan"), "5"])
def test_a_bad_price_is_refused_by_name(price):
    with pytest.raises(InputError, match=r"costs\.idle_per_hour"):
        hourly(ONE_CASE, costs={"idle_per_hour": price})


def test_without_a_price_it_is_in_no_result_and_with_one_it_changes_no_plan():
    results = evaluate(hourly(ONE_CASE), "as-booked", days=2)
    assert "idle_cost" not in [*results.days, *results.summary()]
    assert results.cautions == ()
    assert with_idle("paper").cases_are_interchangeable


def test_an_environment_s_rewards_include_the_idle_time_before_its_first_turn():
    plan = [{"room": 1, "start_minutes": 180, "type": "a"}]
    env = RoomsGym(hourly(ONE_CASE, costs=IDLE, plan=plan, day={"ready_minutes_before": 0}))
    env.reset(seed=0)
    assert env.step(1)[1:3] == (10 - 5 * 6, True)


def test_a_room_that_is_not_staffed_costs_nothing_to_policies_checker_or_oracle():
    scenario = hourly(
        ONE_CASE,
        rooms={"A": {}, "B": {"closes": "12:00"}},
        costs=IDLE | {"overtime_per_hour": 1},
        lists={"pool": 2},
        weekdays={"monday": {"shut": ["B"]}},
    )
    results, source = evaluate(scenario, "as-booked", days=1), day_source(scenario)
    assert results.summary().loc["as-booked", ["reward", "idle_cost"]].tolist() == [-20, 30]
    assert check_schedule(scenario, results.cases.to_dict("records"))["reward"] == -20
    best = solve_numbered_day(source, 0, 0, Effort(5, 0)).scores
    assert (best["reward"], best["bound"]) == pytest.approx((-20, -20), abs=1e-3)


def test_the_checker_neither_forces_a_case_into_an_unstaffed_room_nor_allows_one_there():
    two = fixed("emergency", 2, batch={"size": 2, "chance_a_day": 1}, force_after_minutes=0)
    shut = {"monday": {"shut": ["2"]}}
    scenario = hourly(ONE_CASE | {"e": two}, rooms=2, costs=IDLE, lists={"pool": 2}, weekdays=shut)
    rows = evaluate(scenario, "as-booked", days=1).cases.to_dict("records")
    assert check_schedule(scenario, rows)["emergency_wait"] == 1
    rows[-1]["room"] = 1
    with pytest.raises(ScheduleError, match="room 1, which is not staffed"):
        check_schedule(scenario, rows)


def test_a_bound_that_shortens_setups_leaves_the_cost_out_and_says_so():
    """A long setup fills the room, so charging the shortest one would pass for a loss."""
    kind = fixed("elective", 1, cases_a_day=1, setup_minutes=180)
    scenario = hourly({"a": kind, "b": kind}, rooms={"A": {"types": ["a", "b"]}}, costs=IDLE)
    played = play_one(scenario, "spt-u")
    paths = RoomPaths(Problem(played.suite, real_cases(played.days)))
    assert played.rewards[0] == 20 - 5 * 3 <= relax(paths, 5).bound
    assert paths.reward.ignoring("beds") == "the cost of idle time, as well as beds"


def test_regret_gains_a_part_and_the_parts_still_add_up():
    source = day_source(hourly(ONE_CASE, costs=IDLE))
    never = as_policy(lambda seen, masks: np.zeros(len(masks)), "never")
    results = evaluate(source.scenario, never, days=1)
    hindsight = Hindsight(source, 0, {0: solve_numbered_day(source, 0, 0, Effort(5, 0))})
    assert hindsight.regret(results.scores).loc["never", 0].to_dict() == pytest.approx(
        {
            "regret": 20,
            "lost_utility": 10,
            "extra_waiting": 0,
            "extra_overtime": 0,
            "extra_idle": 10,
            "below_bound": 20,
        },
        abs=1e-3,
    )
    assert "Extra idle" in regret_table(results, hindsight).headings


def test_a_model_that_cannot_price_it_says_so():
    scenario = hourly(ONE_CASE, costs=IDLE)
    (said,) = (line for line in evaluate(scenario, "general", days=1).cautions if "idle" in line)
    assert "idle time (idle_per_hour)" in said
    assert "the choices of the rules and the policy general. The projections" in said
    (of_rules,) = evaluate(scenario, "atcs", days=1).cautions
    assert "the choices of the rules. Training" in of_rules
    source = day_source(scenario)
    trained = load_policy("general", source)
    trained.scenario = scenario
    aware = {"look": load_policy("look:atcs", source), "trained": trained}
    assert not any("idle" in line for line in cautions(aware, scenario))
    with pytest.raises(InputError, match="cannot price idle time"):
        ExactDay(source)


def test_the_plan_and_the_oracle_say_what_leaves_it_out(shared_ray, orrl, tmp_path):
    (tmp_path / "idle.toml").write_text('extends = "paper"\n[costs]\nidle_per_hour = 3\n')
    status, text = orrl("plan", "--scenario", "idle.toml")
    assert (status, "count the cost of idle time (idle_per_hour)" in text) == (0, True)
    assert "idle" not in orrl("plan", "--scenario", "paper")[1]

    flags = "--days", 1, "--time-limit", 0.01, "--no-report"
    status, text = orrl("oracle", "--scenario", "idle.toml", *flags)
    assert (status, "left out of the choices of the rules" in text) == (0, True)
    assert "On 1 day the bound ignores the cost of idle time, as well as every limit" in text
