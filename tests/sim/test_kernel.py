import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from orrl import check_schedule
from orrl.evaluation.metrics import METRICS, day_table
from orrl.planning import day_source
from orrl.policies import load_policy, play, rule_names
from orrl.sim import Simulator
from tests.reference import Reference, cases_of
from tests.support import RandomPolicy, any_sources, fixed, hospitals, hourly, rows_of, sources

SEEDS = st.integers(0, 1000)


def test_a_day_worked_by_hand():
    types = {
        "a": fixed("elective", 2, cases_a_day=1, wait_cost_per_hour_squared=1, setup_minutes=60),
        "b": fixed("elective", 1, cases_a_day=2, wait_cost_per_hour_squared=2, unserved_cost=7),
    }
    plan = [
        {"room": 1, "start_minutes": m, "type": t} for m, t in ((0, "a"), (120, "b"), (180, "b"))
    ]
    source = day_source(
        hourly(types, hours=4, plan=plan, costs={"overtime_per_hour": 3, "earliness": 0.5})
    )
    day = Simulator(source.suite, source.draw(0, range(1)))
    for action in (2, 0, 1):  # b two hours early; wait; a two hours late, until hour 5
        day.step([action])
    assert day.done
    assert day.rewards[0] == (10 - 0.5 * 2 * 4) + (10 - 1 * 4) - 3 * 1 - 7


def assert_matches_reference_and_checker(source, seed):
    scenario, days, policy = source.scenario, source.draw(seed, range(4)), RandomPolicy(seed)
    played = play(policy, source.suite, days)
    metrics = day_table(scenario, played)
    for day in range(4):
        turns = iter(policy.turns.get(day, []))

        def replay(slot, room, options, turns=turns):
            *expected, action = next(turns)
            assert [slot, room, set(options)] == expected
            return action

        cases = cases_of(scenario, days, day)
        reward = Reference(scenario).play(cases, days.turn_order[day].tolist(), replay)
        assert next(turns, None) is None
        assert played.rewards[day] == pytest.approx(reward)
        outcomes = played.state.outcomes[day].tolist()
        assert outcomes[: len(cases)] == [
            (case.start, case.room, case.setup, case.blocked) for case in cases
        ]
        checked = check_schedule(scenario, rows_of(scenario, played, day))
        assert set(checked) == {*METRICS, *metrics.filter(like="_cost")}
        for key in checked:
            assert metrics[key][day] == pytest.approx(checked[key], nan_ok=True), key


@given(sources(), SEEDS)
def test_the_kernel_agrees_with_the_reference_and_the_checker(source, seed):
    assert_matches_reference_and_checker(source, seed)


@settings(max_examples=80)
@given(hospitals(), SEEDS)
def test_they_agree_with_every_hospital_feature_on(scenario, seed):
    assert_matches_reference_and_checker(day_source(scenario), seed)


@given(any_sources(), st.sampled_from(rule_names()))
def test_rules_take_no_masked_action(source, name):
    days, rule = source.draw(0, range(3)), load_policy(name, source)
    stepped = Simulator(source.suite, days)
    while not stepped.done:
        actions = rule.choose(stepped)
        assert stepped.masks()[np.arange(len(actions)), actions].all()
        stepped.step(actions)
    assert (stepped.state.outcomes == play(rule, source.suite, days).state.outcomes).all()


def test_a_masked_action_is_refused_and_changes_nothing():
    types = {"here": fixed("elective", 1, cases_a_day=1), "absent": fixed("urgent", 1)}
    source = day_source(hourly(types))
    days = Simulator(source.suite, source.draw(0, range(2)))
    with pytest.raises(ValueError, match="action 2 is masked on day 1"):
        days.step([1, 2])
    assert (days.state.outcomes["start"] == -1).all()
