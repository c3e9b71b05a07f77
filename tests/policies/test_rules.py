import pytest

from orrl import evaluate, load_scenario
from orrl.evaluation.published import standard_errors_off
from orrl.planning import day_source
from orrl.policies import Policy, load_policy, play
from orrl.policies.rules.paper import priority_order
from orrl.sim import Simulator, build_suite
from tests.support import fixed, hourly


@pytest.mark.parametrize(
    ("rule", "order"),
    [
        ("spt-u", "51627384"),
        ("lpt-u", "84736251"),
        ("ne-lpt", "87654321"),
        ("e-lpt", "43218765"),
        ("ne-spt", "56781234"),
    ],
)
def test_orders_follow_from_durations_and_urgencies(rule, order):
    derived = priority_order(rule, build_suite(load_scenario("paper")))
    assert "".join(str(kind + 1) for kind in derived) == order


def test_pre_s_waits_for_the_planned_start():
    plan = [{"room": 1, "start_minutes": 180, "type": "a"}]
    source = day_source(hourly({"a": fixed("elective", 1, cases_a_day=1)}, plan=plan))
    played = play(load_policy("pre-s", source), source.suite, source.draw(0, range(1)))
    assert played.state.outcomes["start"].tolist() == [[3]]


@pytest.mark.parametrize("name", ["ne-lpt", "as-booked"])
def test_playing_to_the_end_on_threads_equals_one_turn_at_a_time(name, monkeypatch):
    monkeypatch.setattr("orrl.policies.rules.compiled.usable_cores", lambda: 3)
    source = day_source(load_scenario("paper"))
    rule, days = load_policy(name, source), source.draw(0, range(1000))
    stepped = Simulator(source.suite, days)
    Policy.finish(rule, stepped)
    assert play(rule, source.suite, days).rewards.tolist() == stepped.rewards.tolist()


def test_the_priority_rules_match_the_published_table(without_projected):
    distances = standard_errors_off(evaluate("paper-tables", "spt-u", days=20_000))
    assert len(distances) == 70
    assert (distances <= 3).sum() >= 66
    assert distances.max() <= 4


def test_atcs_waits_when_starting_early_would_cost_and_beats_the_paper_s_rules():
    plan = [{"room": 1, "start_minutes": 180, "type": "a"}]
    types = {"a": fixed("elective", 1, cases_a_day=1, wait_cost_per_hour_squared=1)}
    assert (
        evaluate(hourly(types, plan=plan, costs={"earliness": 1}), "atcs", days=1).days["reward"][0]
        == 10
    )
    assert evaluate("paper-tables", "atcs", days=200).gain("atcs", "pre-s").low > 30
