import pytest

from orrl import InputError, evaluate, load_scenario
from orrl.hindsight.exact import ExactDay
from orrl.planning import day_source
from orrl.study.theory import EXAMPLES, findings, solve_example
from tests.support import hourly


@pytest.fixture(scope="module")
def examples():
    return {name: solve_example(name) for name in EXAMPLES}


def test_the_examples_that_can_be_worked_by_hand(examples):
    rewards = {name: [way.reward for way in example[1:]] for name, example in examples.items()}
    assert rewards["weak-coupling"] == [60 - 2] * 3
    assert rewards["setups"] == [60 - 4, 60 - 2 * 4 - 2 * 3, 60 - 4 - 2 * 3]
    assert rewards["packing"] == [44, 44, 39]


def test_which_claims_hold(examples):
    assert [f.example for f in findings(examples) if f.holds] == [
        "weak-coupling",
        "setups",
        "one-urgent",
    ]
    for name in ("one-urgent", "long-urgent"):  # the corollary's premise
        assert (
            examples[name].optimum.urgent_waiting_cost
            == 0
            < examples[name].greedy.urgent_waiting_cost
        )


@pytest.mark.parametrize("turn_order", ["fixed", "shuffled"])
def test_exact_expectations_match_the_kernel(turn_order):
    # Greedy choice takes the higher utility, which here is what lpt-u does.
    def kind(urgency, minutes, utility, **more):
        duration = {"mean_minutes": minutes, "sd_minutes": 30}
        return {
            "urgency": urgency,
            "duration": duration,
            "utility": utility,
            "setup_minutes": 60,
            "unserved_cost": 3,
            **more,
        }

    batch = {"size": 2, "chance_a_day": 0.7}
    types = {
        "a": kind("elective", 70, 20, cases_a_day=3),
        "b": kind("urgent", 100, 60, batch=batch, wait_cost_per_hour_squared=1),
    }
    scenario = hourly(
        types, rooms=2, hours=4, costs={"overtime_per_hour": 2}, day={"turn_order": turn_order}
    )
    rewards = evaluate(scenario, "lpt-u", days=50_000).days["reward"]
    assert ExactDay(day_source(scenario)).greedy().reward == pytest.approx(
        rewards.mean(), abs=4 * rewards.sem()
    )


def test_a_real_suite_is_refused():
    with pytest.raises(InputError, match="at most 3 rooms"):
        ExactDay(day_source(load_scenario("paper-tables")))
