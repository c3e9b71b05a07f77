"""Researchers' own networks."""

import json
import shutil
import sys

import pytest
import torch
from ray.rllib.core.rl_module.torch import TorchRLModule
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from examples.own_network import Plain
from orrl import InputError, cluster, evaluate, load_policy, train
from orrl.training.search.record import load_search
from tests.support import FIXTURES, ROOT, TOY

SMALL = {"days_per_iteration": 64, "minibatch": 64, "width": 16, "learning_rate": 0.01}
LOGITS = "action_dist_inputs"
STORED = FIXTURES / "v2" / "search"


def test_it_learns_on_a_worker_that_cannot_import_it_and_resumes(shared_ray, orrl, tmp_path):
    shutil.copy(ROOT / "examples" / "own_network.py", tmp_path / "my_lab.py")
    (tmp_path / "small.toml").write_text("".join(f"{k} = {v}\n" for k, v in SMALL.items()))
    own, run = ("--module", "my_lab:Plain"), ("--out", "run", "--no-report")
    flags = "--scenario", TOY, "--settings", "small.toml", "--num-workers", 1
    status, text = orrl("train", *flags, *own, *run, "--iterations", 12)
    assert status == 0, text
    assert "learned" in text.partition("simulated days")[2]
    curves = EventAccumulator("run/tensorboard/learned").Reload()
    assert curves.Scalars("validation/reward")[-1].value >= 40

    del sys.modules["my_lab"]
    for command in (
        ("train", *run, "--resume"),
        ("evaluate", "--scenario", TOY, "--policy", "run"),
    ):
        status, text = orrl(*command)
        assert (status, "my_lab" in sys.modules) == (2, False)
        assert "'my_lab:Plain'" in text
        assert "name that class again" in text
    assert orrl("train", *own, *run, "--resume", "--iterations", 14, "--num-workers", 0)[0] == 0
    assert json.loads((tmp_path / "run" / "run.json").read_text())["iterations"] == 14
    policy = load_policy("run", TOY, module="my_lab:Plain")
    assert evaluate(TOY, policy, days=2).summary().loc["learned", "reward"] >= 40


def test_a_search_runs_it_in_the_cases_view_and_within_a_limit(shared_ray, orrl, tmp_path):
    (tmp_path / "space.toml").write_text("width = [8, 16]\niterations = 2\ndays_per_iteration = 16")
    flags = "--scenario", TOY, "--space", "space.toml", "--trials", 1, "--out", "out"
    flags += "--view", "cases", "--limit", "overtime=1000"
    status, text = orrl("tune", *flags, "--module", "examples.own_network:Plain")
    assert status == 0, text
    policy = load_policy("out", "paper-tables", module=Plain)
    assert "actor.4.weight" in policy.weights
    assert (policy.view_name, policy.training["limits"]) == ("cases", {"overtime": 1000})
    assert "name that class again" in orrl("tune", "--out", "out", "--resume")[1]


def test_a_version_2_search_opens_and_its_checkpoint_resumes(shared_ray, tmp_path):
    stored = shutil.copytree(STORED, tmp_path / "search")
    assert load_search(stored).module == "own_network:Plain"
    assert evaluate(TOY, stored, days=2, module=Plain).summary().loc["learned", "reward"] == 40
    train(out=stored / "trials" / "0", resume=True, iterations=11, module=Plain)
    assert json.loads((stored / "trials" / "0" / "run.json").read_text())["iterations"] == 11


def altered(forward=lambda logits, seen: {LOGITS: logits}, values=lambda values: values):
    class Altered(Plain):
        def _forward(self, batch, **kwargs):
            return forward(super()._forward(batch)[LOGITS], batch["obs"])

        def compute_values(self, batch, embeddings=None):
            return values(super().compute_values(batch))

    return Altered


class WithoutCritic(TorchRLModule):
    setup, _forward = Plain.setup, Plain._forward


@pytest.mark.parametrize(
    ("module", "message"),
    [
        (
            altered(lambda logits, seen: {LOGITS: logits[:, 1:]}),
            r"shape \(5, 4\), not shape \(5, 3\)",
        ),
        (altered(lambda logits, seen: logits), "must give a dict with logits"),
        (altered(lambda logits, seen: {LOGITS: logits * torch.nan}), "NaN"),
        (altered(lambda logits, seen: {LOGITS: logits.detach()}), "logits have no gradient"),
        (altered(lambda logits, seen: {LOGITS: logits + seen["state"].sum()}), "holds the future"),
        (altered(values=lambda values: values[:, None]), r"shape \(5,\), not shape \(5, 1\)"),
        (WithoutCritic, "compute_values"),
        (torch.nn.Linear, "not a subclass of RLlib's TorchRLModule"),
        ("examples.own_network:Plane", "Did you mean 'Plain'"),
    ],
)
def test_a_wrong_module_is_refused_before_ray_starts(tmp_path, monkeypatch, module, message):
    monkeypatch.delattr(cluster, "ray_session")
    with pytest.raises(InputError, match=message):
        train(TOY, out=tmp_path / "run", module=module)
    assert not list(tmp_path.iterdir())


def test_weights_are_not_loaded_into_another_network():
    class Deeper(Plain):
        def setup(self):
            super().setup()
            self.extra = torch.nn.Linear(1, 1)

    with pytest.raises(InputError, match=r"do not fit .*Deeper.*extra\.weight"):
        load_policy(STORED, module=Deeper)
    with pytest.raises(InputError, match="scores actions differently"):
        load_policy(STORED, module=altered(lambda logits, seen: {LOGITS: -logits}))
