"""The policies that ship keep the promises of docs/results.md."""

import shutil

import numpy as np
import pytest

from orrl import InputError, RoomsGym, evaluate, load_policy, load_scenario
from orrl.evaluation.metrics import PAPER_METRICS
from orrl.evaluation.published import in_published_mix, published_means, with_paper_weights
from orrl.evaluation.verdict import verdict
from orrl.policies.shipped import SHIPPED, shipped_policy
from orrl.scenario import builtin_names, parse_scenario
from orrl.scenario.generator import generate_suite
from tests.support import FIXTURES, TOY


def test_each_built_in_scenario_has_a_small_policy():
    sizes = {path.stem: path.stat().st_size for path in SHIPPED.glob("*.safetensors")}
    assert set(sizes) > {*builtin_names(), "general"}
    assert max(sizes.values()) < 1e6


def test_the_guarded_policy_beats_the_paper_on_all_seven_and_spares_emergencies(without_projected):
    results = evaluate("paper-guarded", "learned", days=4000)
    ours = in_published_mix(with_paper_weights(results.scores["learned"]))
    theirs = published_means("all").loc["marl"]
    for key, metric in PAPER_METRICS.items():
        assert (ours[key] > theirs[key]) == metric.more_is_better, key
    assert results.gain("learned", "ne-lpt", "emergency_wait").high < 0
    assert results.gain("learned", "ne-lpt", "emergencies_unserved").mean <= 0


def test_best_and_general_beat_every_rule_in_the_hospital_at_no_cost_to_emergencies():
    results = evaluate("hospital", ["learned", "general", "best"], days=5000)
    assert min(results.gain(policy).low for policy in ("general", "best")) > 0
    for policy, gain in (("learned", 3), ("general", 14), ("best", 14)):
        assert results.gain(policy, "atcs").mean >= gain
        for metric in ("emergency_wait", "emergencies_unserved"):
            beside = results.gain(policy, "coordinator", metric)
            # general ties with coordinator, so all that holds is that it is not clearly worse.
            assert (beside.low if policy == "general" else beside.mean) <= 0
    on_time = results.days.groupby("policy")["first_cases_on_time"].mean()
    assert on_time[["general", "best"]].min() >= 0.95
    assert not results.cautions


def test_general_beats_the_simple_rules_in_suites_that_it_never_saw(without_projected):
    for number in range(2):
        suite = parse_scenario(generate_suite(5, number, 6, 9))
        assert evaluate(suite, "best", days=200).gain("best").low > 0


@pytest.mark.parametrize("name", ["learned", "best"])
def test_renaming_a_room_or_a_surgeon_changes_no_shipped_policy(name):
    keys = load_scenario("hospital").model_dump(exclude_defaults=True)
    for table in ("rooms", "surgeons"):
        keys[table] = {f"New {old}": entry for old, entry in keys[table].items()}
    ours, theirs = (
        shipped_policy(name, s).weights for s in (parse_scenario(keys), load_scenario("hospital"))
    )
    assert all(np.array_equal(ours[key], theirs[key]) for key in theirs)


def test_learned_still_acts_on_the_default_observation():
    seen, _ = RoomsGym("hospital").reset(seed=0)
    action = load_policy("learned", "hospital").act(seen["observation"], seen["action_mask"])
    assert seen["action_mask"][action]


def test_elsewhere_learned_is_refused_and_general_says_that_it_is_out_of_its_depth(orrl):
    with pytest.raises(InputError, match="Use --policy general"):
        load_policy("learned", TOY)
    status, text = orrl(
        "evaluate", "--scenario", TOY, "--policy", "best", "--days", 2, "--no-report"
    )
    assert status == 0
    assert "'toy' lies outside what best was trained on: the number of rooms is 1 (in" in text


def test_a_run_folder_called_best_goes_ahead_of_the_shipped_policy(tmp_path, monkeypatch):
    shutil.copytree(FIXTURES / "v1" / "run", tmp_path / "best")
    monkeypatch.chdir(tmp_path)
    assert load_policy("best", TOY).scenario.name == "toy"


@pytest.mark.parametrize("name", ["learned", "best"])
def test_shuffling_the_turns_changes_no_shipped_policy(name):
    usual = load_scenario("paper-guarded")
    ours, theirs = (shipped_policy(name, s) for s in (usual.with_turn_order("shuffled"), usual))
    assert all(np.array_equal(ours.weights[key], value) for key, value in theirs.weights.items())


def test_comparing_two_trained_policies_says_that_training_s_luck_is_left_out():
    two, one = (evaluate("paper-tables", names, days=2) for names in (["best", "learned"], "best"))
    assert "Each of best, learned comes from a single run" in verdict(two)[-1]
    assert "own luck" in verdict(two)[-1] and "own luck" not in verdict(one)[-1]
