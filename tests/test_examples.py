"""Each script, briefly. They share this process, which spares each its imports."""

import re
import runpy
import sys
from functools import partial

import pytest
import torch

import orrl
from orrl.api import rllib_config
from tests.support import ROOT


def brief_config(*arguments, **options):
    config = rllib_config(*arguments, **options)
    return config.reporting(min_time_s_per_iteration=0, min_sample_timesteps_per_iteration=256)


@pytest.mark.filterwarnings("ignore:::ray", "ignore:::gymnasium", "ignore::DeprecationWarning")
@pytest.mark.parametrize(
    ("script", "arguments", "name", "at_least"),
    [
        ("own_rule", [], "overdue", 800),
        ("stock_rllib", ["1"], "appo", -1000),
        ("maskable_ppo", ["400000"], "maskable_ppo", 750),
    ],
)
def test_an_example_runs(tmp_path, monkeypatch, capsys, request, script, arguments, name, at_least):
    path = str(ROOT / "examples" / f"{script}.py")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [path, *arguments])
    monkeypatch.setattr("ray.tune.trainable.trainable.DEFAULT_STORAGE_PATH", str(tmp_path))
    monkeypatch.setattr(orrl, "rllib_config", brief_config, raising=False)
    request.addfinalizer(partial(torch.set_num_threads, torch.get_num_threads()))
    torch.set_num_threads(1)
    runpy.run_path(path, run_name="__main__")
    printed = capsys.readouterr().out
    assert at_least < float(re.search(rf"^{name} +(\S+)", printed, re.MULTILINE)[1]) < 920
