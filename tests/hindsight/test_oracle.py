from itertools import permutations

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from orrl import check_schedule, load_scenario
from orrl.evaluation.hindsight import Effort, solve_played_day
from orrl.hindsight.flow import FlowModel
from orrl.hindsight.relaxation import relax
from orrl.hindsight.solution import as_solution
from orrl.planning import day_source
from orrl.policies import load_policy, play
from tests.reference import Reference, cases_of
from tests.support import RandomPolicy, fixed, hourly, sources


def brute_force(scenario, cases):
    """Every action, and every order in which a slot's free rooms could choose."""
    reference, rooms = Reference(scenario), range(scenario.room_count)
    last, free_at = [None for _ in rooms], [0 for _ in rooms]

    def best(slot, waiting):
        if not waiting:
            if slot + 1 == scenario.slots:
                return reference.reward(cases, free_at)
            free = [room for room in rooms if free_at[room] <= slot + 1]
            orders = {tuple(last[room] for room in order): order for order in permutations(free)}
            return max(best(slot + 1, order) for order in orders.values())
        room, rewards = waiting[0], []
        for case in reference.options(cases, slot, room).values():
            before = last[room], free_at[room]
            if case:
                setup = 0 if last[room] is None else reference.setup[last[room]][case.type]
                case.start, case.room, case.setup = slot, room, setup
                last[room], free_at[room] = case.type, case.end
            rewards.append(best(slot, waiting[1:]))
            last[room], free_at[room] = before
            if case:
                case.start = -1
        return max(rewards)

    return best(-1, ())


@given(sources(most_rooms=2, most_types=3, most_hours=5, busy=0.5), st.integers(0, 99))
def test_the_oracle_equals_brute_force(source, seed):
    day = source.draw(seed, range(1))
    cases = cases_of(source.scenario, day, 0)
    assume(len(cases) <= 5)
    solved = solve_played_day(source, play(RandomPolicy(), source.suite, day), 0, Effort(20, 0))
    best = pytest.approx(brute_force(source.scenario, cases), abs=1e-3)
    assert (solved.scores["reward"], solved.scores["bound"]) == (best, best)
    assert solved.scores["status"] == "optimal"


@given(sources(), st.integers(0, 99))
def test_any_played_day_is_a_flow_of_the_same_worth_below_the_bound(source, seed):
    played = play(RandomPolicy(seed), source.suite, source.draw(seed, range(1)))
    assume(played.days.queue[0, -1])
    model, known = FlowModel(source.suite, played.days), as_solution(played)
    flow = model.flow_of(known.outcomes)
    assert np.all((model.lowest <= model.matrix @ flow) & (model.matrix @ flow <= model.highest))
    assert model.offset + model.worth @ flow == pytest.approx(known.reward)
    assert np.array_equal(model.schedule_of(flow)["start"], known.outcomes["start"])
    assert relax(model, 10).bound >= known.reward - 1e-6


def test_the_oracle_takes_a_detour_when_setups_make_it_shorter():
    def kind(**setups):
        return fixed(
            "urgent",
            1,
            batch={"size": 1, "chance_a_day": 1},
            setup_minutes=180,
            setup_minutes_after=setups,
        )

    source = day_source(
        hourly(
            {"a": kind(c=0), "b": kind(), "c": kind(b=0)}, hours=3, costs={"overtime_per_hour": 1}
        )
    )
    played = play(load_policy("spt-u", source), source.suite, source.draw(0, range(1)))
    cases = solve_played_day(source, played, 0, Effort(10, 0)).cases
    assert cases.sort_values("start")["type"].tolist() == ["b", "c", "a"]


def test_out_of_time_it_gives_a_checked_schedule_and_says_so():
    source = day_source(load_scenario("paper-guarded"))
    played = play(load_policy("pre-s", source), source.suite, source.draw(0, range(1, 2)))
    scores, cases = solve_played_day(source, played, 1, Effort(0.3))
    assert scores["status"] == "time_limit"
    assert (
        played.rewards[0]
        < check_schedule(source.scenario, cases.to_dict("records"))["reward"]
        < scores["bound"]
    )
