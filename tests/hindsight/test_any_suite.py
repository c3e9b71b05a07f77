"""The oracle on suites with surgeons, beds and breaks."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from ortools.sat.python import cp_model

from orrl import check_schedule
from orrl.evaluation.hindsight import Effort, solve_played_day
from orrl.hindsight.oracle import solve_day
from orrl.hindsight.reward_model import RewardModel
from orrl.hindsight.room_search import search_rooms
from orrl.hindsight.solution import as_solution
from orrl.hindsight.sparse_model import real_cases
from orrl.planning import day_source
from orrl.policies import every_rule, load_policy, play
from orrl.solver import cp_sat
from orrl.solver.problem import Problem, Spot
from tests.support import (
    RandomPolicy,
    any_sources,
    fixed,
    hospitals,
    hourly,
    play_one,
    rows_of,
    sources,
)


@settings(max_examples=15)
@given(hospitals())
def test_no_policy_beats_the_oracle_s_bound_and_it_says_what_it_relaxed(scenario):
    source = day_source(scenario)
    policies = [*every_rule(source).values(), *map(RandomPolicy, range(10))]
    policies.append(load_policy("general", source))
    days = [play(policy, source.suite, source.draw(0, range(1))) for policy in policies]
    worst = min(days, key=lambda day: day.rewards[0])
    best = solve_day(source.suite, worst.days, as_solution(worst), 0.4)
    assert max(best.reward, *(day.rewards[0] for day in days)) <= best.bound + 1e-6
    assert best.relaxed or not len(best.outcomes)  # a day without cases has an exact bound
    worst.state.outcomes[0, : len(best.outcomes)] = best.outcomes
    checked = check_schedule(scenario, rows_of(scenario, worst))
    assert checked["reward"] == pytest.approx(best.reward)


@given(any_sources(), st.integers(0, 99))
def test_any_played_day_fits_the_shared_model_at_the_same_reward(source, seed):
    played = play(RandomPolicy(seed), source.suite, source.draw(seed, range(1)))
    assume(played.days.queue[0, -1])
    problem, known = Problem(source.suite, real_cases(played.days)), as_solution(played)
    schedule = {
        case: Spot(room, start, setup, blocked)
        for case, (start, room, setup, blocked) in enumerate(known.outcomes.tolist())
        if start >= 0
    }
    cases = [case for case, windows in enumerate(problem.windows) if windows]
    model = RewardModel(problem, schedule, list(range(source.suite.rooms)), cases)
    for (case, room), here in model.in_room.items():
        model.cp.add(here == (case in schedule and schedule[case].room == room))
    for case, spot in schedule.items():
        model.cp.add(model.start[case] == spot.start)
        model.cp.add(model.leaves[case] == problem.finish(case, spot) + spot.blocked)
    solver, status = cp_sat.solve(model.cp, absolute_gap_limit=1e-7)
    assert status == cp_model.OPTIMAL
    assert model.schedule_in(solver) == schedule
    assert solver.objective_value == pytest.approx(known.reward, abs=1e-3)


@settings(max_examples=15)
@given(sources(most_rooms=2, most_types=3, most_hours=5, busy=0.5), st.integers(0, 99))
def test_the_shared_model_brackets_the_flow_model_s_optimum(source, seed):
    played = play(RandomPolicy(seed), source.suite, source.draw(seed, range(1)))
    assume(played.days.queue[0, -1] <= 5)
    day = source.suite, played.days, as_solution(played)
    best, shared = solve_day(*day, 20), solve_day(*day, 0.3, search=search_rooms)
    assert shared.reward - 1e-3 <= best.reward <= shared.bound + 1e-3


def test_the_oracle_starts_a_long_case_before_a_break_and_runs_it_through():
    """Three hours, of which the second is a break. Shortest first holds up the long case."""
    once = {"batch": {"size": 1, "chance_a_day": 1}}
    types = {"long": fixed("urgent", 2, **once), "short": fixed("urgent", 1, **once)}
    types["long"]["wait_cost_per_hour_squared"] = 100
    scenario = hourly(types, rooms={"A": {"breaks": [["09:00", "10:00"]]}}, hours=3)
    played = play_one(scenario, "spt-u")
    played.days.cases["arrival"][0, :2] = played.days.cases["reference"][0, :2] = 0
    source = day_source(scenario)
    played = play(every_rule(source)["spt-u"], source.suite, played.days)
    scores, cases = solve_played_day(source, played, 0, Effort(10, 0))
    assert np.array_equal(cases.sort_values("start")["start"], [0, 2])
    assert cases.sort_values("start")["type"].tolist() == ["long", "short"]
    assert (played.rewards[0], scores["reward"], scores["status"]) == (-380, 20, "optimal")
