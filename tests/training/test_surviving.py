"""Real runs that are killed, watched from outside."""

import json
import os
import signal
import subprocess
from contextlib import suppress
from types import SimpleNamespace

import psutil
import pytest
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from orrl import load_policy
from orrl.training.runs.checkpoint import load_checkpoint
from orrl.training.search.record import load_search
from tests.support import TOY, command, wait_for


def test_a_killed_worker_is_replaced_and_a_killed_driver_resumes(shared_ray, orrl, tmp_path):
    out, settings = tmp_path / "run", tmp_path / "settings.toml"
    settings.write_text("days_per_iteration = 16\nvalidate_every = 5\nwidth = 16\nminibatch = 256")

    def iterations():
        return (
            json.loads((out / "run.json").read_text())["iterations"]
            if (out / "run.json").exists()
            else 0
        )

    def runners():
        family = psutil.Process(run.pid).children(recursive=True)
        return [p for p in family if p.is_running() and p.name().startswith("ray::Batched")]

    flags = ("--scenario", "paper-tables", "--settings", settings, "--iterations", 100_000)
    with subprocess.Popen(command("train", *flags, "--num-workers", 1, "--out", out)) as run:
        try:
            wait_for(lambda: iterations() >= 10, run)
            assert "another orrl" in orrl("train", "--out", out, "--resume")[1]
            (victim,) = wait_for(runners, run)
            victim.kill()
            wait_for(lambda: [runner for runner in runners() if runner != victim], run)
            before = iterations()
            wait_for(lambda: iterations() >= before + 15, run)
            family = psutil.Process(run.pid).children(recursive=True)
        finally:
            run.send_signal(signal.SIGKILL)
    # Ray's two agents take a minute to notice that they are orphans.
    for orphan in psutil.wait_procs(family, timeout=3)[1]:
        with suppress(psutil.NoSuchProcess):
            orphan.kill()

    saved = load_checkpoint(out)
    best = load_policy(out).training["validation_reward"]
    total = saved.record.iterations + 5
    status, text = orrl(
        "train", "--out", out, "--resume", "--iterations", total, "--num-workers", 0, "--no-report"
    )
    assert status == 0, text
    resumed = load_checkpoint(out)
    assert (resumed.record.iterations, resumed.record.curve[:-1]) == (total, saved.record.curve)
    assert resumed.tensors["adam/0/step"] > saved.tensors["adam/0/step"]
    assert resumed.record.curve[-1]["reward"] == pytest.approx(
        saved.record.curve[-1]["reward"], rel=0.1
    )
    weights = [checkpoint.tensors["module/actor.first.weight"] for checkpoint in (saved, resumed)]
    assert 0 < (weights[0] - weights[1]).abs().max() < 0.01
    assert load_policy(out).training["validation_reward"] >= best


def test_a_trial_s_curve_survives_ctrl_c_and_goes_on_under_a_time_budget(
    ctrl_c, shared_ray, orrl, tmp_path, monkeypatch
):
    out, space = tmp_path / "search", tmp_path / "space.toml"
    space.write_text("width = [8]\niterations = 100000\nvalidate_every = 5\ndays_per_iteration = 8")

    def curve():
        events = EventAccumulator(str(out / "tensorboard" / "trial-0")).Reload()
        assert events.PluginTagToContent("hparams").keys() >= {"_hparams_/session_start_info"}
        return [point.step for point in events.Scalars("ray/tune/reward")]

    def iterations():
        trials = load_search(out).trials if (out / "search.json").exists() else []
        return trials[0].iterations if trials else 0

    search = command("tune", "--scenario", TOY, "--space", space, "--trials", 1, "--out", out)
    with subprocess.Popen(search, stderr=subprocess.PIPE, text=True, start_new_session=True) as run:
        wait_for(lambda: iterations() >= 30, run)
        os.killpg(run.pid, signal.SIGINT)
        try:
            assert "--resume" in run.communicate(timeout=60)[1]
        finally:
            run.kill()
    stopped = curve()
    assert stopped[-1] >= iterations()
    assert stopped == [1, *range(5, stopped[-1] + 1, 5)]

    # Tune's clock counts iterations here, so the budget lasts as long on any machine.
    monkeypatch.setattr("ray.tune.stopper.timeout.time", SimpleNamespace(time=iterations))
    budget = stopped[-1] - iterations() + 15
    assert orrl("tune", "--out", out, "--resume", "--time-budget", budget)[0] == 0
    resumed = curve()
    assert resumed[: len(stopped)] == stopped
    assert resumed == sorted(set(resumed))
    assert resumed[-1] >= iterations() > stopped[-1]
