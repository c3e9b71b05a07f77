"""Each script, briefly. They share this process, which spares each its imports."""

import re
import runpy
import sys
from copy import deepcopy
from functools import partial

import numpy as np
import pytest
import torch

import orrl
from orrl.api import rllib_config
from tests.support import ROOT

pytestmark = pytest.mark.filterwarnings(
    "ignore:::ray", "ignore:::gymnasium", "ignore::DeprecationWarning"
)


@pytest.fixture
def run_example(tmp_path, monkeypatch, capsys, request):
    """Gives the script's variables, and the reward that it printed for its policy."""
    monkeypatch.chdir(tmp_path)
    request.addfinalizer(partial(torch.set_num_threads, torch.get_num_threads()))
    torch.set_num_threads(1)

    def run(script, policy, *arguments):
        path = str(ROOT / "examples" / f"{script}.py")
        monkeypatch.setattr(sys, "argv", [path, *arguments])
        variables = runpy.run_path(path, run_name="__main__")
        printed = capsys.readouterr().out
        return variables, float(re.search(rf"^{policy} +(\S+)", printed, re.MULTILINE)[1])

    return run


def test_the_rule_earns_as_much_as_a_coordinator(run_example):
    assert 800 < run_example("own_rule", "overdue")[1] < 920


@pytest.mark.slow
def test_maskable_ppo_learns(run_example):
    assert 750 < run_example("maskable_ppo", "maskable_ppo", "400000")[1] < 920


@pytest.mark.parametrize(("script", "name"), [("own_reward", "mine"), ("own_features", "learned")])
def test_a_hook_s_example_trains_and_evaluates(shared_ray, run_example, monkeypatch, script, name):
    small = {"num_workers": 0, "settings": {"validation_days": 20, "days_per_iteration": 32}}
    monkeypatch.setattr(orrl, "train", partial(orrl.train, **small), raising=False)
    assert 600 < run_example(script, name, "1")[1] < 920


def test_the_rllib_example_evaluates_the_network_that_it_trained(
    shared_ray, run_example, tmp_path, monkeypatch
):
    """The run is too short for APPO to earn more, so this follows its weights instead."""
    first = {}

    def note_weights(*, algorithm, **others):
        first.update(deepcopy(algorithm.learner_group.get_weights()["rooms"]))

    def brief_config(*arguments, **options):
        return (
            rllib_config(*arguments, **options)
            .reporting(min_time_s_per_iteration=0, min_sample_timesteps_per_iteration=2000)
            .callbacks(on_algorithm_init=note_weights)
            .debugging(seed=0)
        )

    monkeypatch.setattr("ray.tune.trainable.trainable.DEFAULT_STORAGE_PATH", str(tmp_path))
    monkeypatch.setattr(orrl, "rllib_config", brief_config, raising=False)
    script, printed = run_example("stock_rllib", "appo", "1")
    name = "pi.net.mlp.0.weight"
    assert 0 < abs(script["module"].get_state()[name] - first[name]).max() < 0.5
    assert 650 < script["reward"] < 850  # of the training days, which are played almost at random

    days = orrl.RoomsVector("paper-tables", 500)
    seen, _ = days.reset(seed=0, options={"day": 0})
    rewards = np.full(500, np.nan)
    while np.isnan(rewards).any():
        actions = script["appo"](seen["observation"], seen["action_mask"]).numpy()
        seen, _, ended, _, info = days.step(actions)
        if (firsts := ended & np.isnan(rewards)).any():
            rewards[firsts] = info["day_reward"][firsts]
    assert -1000 < printed == pytest.approx(rewards.mean(), abs=0.5)
