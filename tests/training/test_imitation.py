"""Recording any policy's decisions, and starting from them."""

import numpy as np
import pandas as pd
import pytest

from orrl import InputError, RoomsGym, evaluate, load_policy, load_scenario, record, train
from orrl.api import own_code
from orrl.planning import day_source
from orrl.policies.file import NO_CODE
from orrl.training.networks.spec import module_spec
from orrl.training.objective.settings import Job, Settings
from orrl.training.runs.imitation import starting_network
from orrl.training.runs.record import load_record
from tests.support import TOY

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


@pytest.mark.parametrize(
    ("scenario", "policy", "view"),
    [
        ("paper-guarded", "atcs", "types"),
        ("hospital", "projected", "cases"),
        (TOY, "look:spt-u", "types"),
        (TOY, lambda seen, masks: masks.argmax(axis=1), "types"),
    ],
)
def test_a_record_earns_what_the_policy_does_and_replays_in_the_environment(scenario, policy, view):
    made = record(scenario, policy, days=3, view=view, seed=4, stream="test")
    rewards = evaluate(scenario, policy, days=3, seed=4).days["reward"]
    assert np.bincount(made.days, made.rewards) == pytest.approx(rewards)
    assert made.exact.all()
    env, rows = RoomsGym(scenario, view=view), np.flatnonzero(made["days"] == 1)
    seen, _ = env.reset(seed=4, options={"day": 1})
    for row in rows:
        assert np.array_equal(seen["observation"], made.observations[row])
        assert np.array_equal(seen["action_mask"], made.masks[row])
        seen, reward, over, _, _ = env.step(made.actions[row])
        assert (reward, over) == (pytest.approx(made.rewards[row]), made.terminals[row])


def test_a_choice_that_the_view_lacks_becomes_the_nearest_legal_one_and_is_marked(tmp_path):
    with pytest.warns(UserWarning, match="lacks .*% of projected's choices"):
        made = record("hospital", "projected", days=20, out=tmp_path / "made.parquet")
    assert made.masks[np.arange(len(made.actions)), made.actions].all()
    assert (made.actions[~made.exact] > 0).all()  # another case of the type that it wanted
    tested = record("hospital", "atcs", days=1, stream="test")
    assert not np.array_equal(made.observations[0], tested.observations[0])
    table = pd.read_parquet(tmp_path / "made.parquet")
    assert all(np.array_equal(np.stack(table[name]), made[name]) for name in made)
    for asked, message in (({"out": tmp_path / "made.parquet"}, "exists"), ({"days": 10**6}, "GB")):
        with pytest.raises(InputError, match=message):
            record("hospital", "atcs", **asked)


@pytest.mark.parametrize(("rule", "view"), [("spt-u", "types"), ("ne-lpt", "cases")])
def test_a_network_that_imitates_a_rule_earns_about_what_it_does(rule, view):
    source = day_source(load_scenario("paper-tables"))
    job = Job(scenario=source.scenario, view=view, settings=Settings(width=16, imitation_days=150))
    student = starting_network(load_policy(rule, "paper-tables"), job, [source], NO_CODE)
    made = record("paper-tables", rule, days=20, view=view, stream="test")
    assert (student.act(made.observations, made.masks) == made.actions).mean() > 0.9


def test_weights_are_taken_over_only_with_the_features_that_they_learned_from():
    source = day_source(load_scenario(TOY))
    settings = Settings(width=16, imitation_days=2)
    job = Job(scenario=source.scenario, settings=settings, features="custom", feature_count=1)
    own = own_code(None, lambda turn: turn.minute / 60)
    start = module_spec(job, own).build().policy(source.scenario)
    assert starting_network(start, job, [source], own) is start
    other = own_code(None, lambda turn: turn.room)
    assert starting_network(start, job, [source], other).sight.features is other.features


def test_from_takes_look_ahead_and_begins_with_its_imitation(shared_ray, orrl, tmp_path):
    (tmp_path / "small.toml").write_text("width = 16\ndays_per_iteration = 8\nimitation_days = 300")
    flags = "--from look:atcs --iterations 1 --num-workers 0 --settings small.toml --no-report"
    status, text = orrl("train", "--scenario", TOY, *flags.split(), "--out", "run")
    assert status == 0, text
    assert "Training's own luck is not in them" in text
    first = load_record(tmp_path / "run").curve[0]
    assert (first["iteration"], first["reward"]) == (0, pytest.approx(40, abs=1))


def test_train_takes_an_environment_s_scenario_and_view(shared_ray, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    small = {"days_per_iteration": 8, "width": 16}
    policy = train(RoomsGym(TOY, view="cases"), iterations=1, num_workers=0, settings=small)
    assert (policy.view_name, policy.scenario) == ("cases", load_scenario(TOY))
    assert (tmp_path / "runs" / "toy-1" / "policy.safetensors").exists()
