"""Real runs that are killed, watched from outside."""

import json
import signal
import subprocess
import time
from contextlib import suppress

import psutil
import pytest

from orrl import load_policy
from orrl.training.checkpoint import load_checkpoint
from tests.support import command, run_orrl


def wait_for(condition, run):
    deadline = time.monotonic() + 300
    while not (found := condition()):
        assert run.poll() is None
        assert time.monotonic() < deadline
        time.sleep(0.1)
    return found


def test_a_killed_worker_is_replaced_and_a_killed_driver_resumes(tmp_path):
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
            assert "another orrl" in run_orrl("train", "--out", out, "--resume").stderr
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
    done = run_orrl(
        "train", "--out", out, "--resume", "--iterations", total, "--num-workers", 0, "--no-report"
    )
    assert done.returncode == 0, done.stderr
    resumed = load_checkpoint(out)
    assert (resumed.record.iterations, resumed.record.curve[:-1]) == (total, saved.record.curve)
    assert resumed.tensors["adam/0/step"] > saved.tensors["adam/0/step"]
    assert resumed.record.curve[-1]["reward"] == pytest.approx(
        saved.record.curve[-1]["reward"], rel=0.1
    )
    weights = [checkpoint.tensors["module/actor.first.weight"] for checkpoint in (saved, resumed)]
    assert 0 < (weights[0] - weights[1]).abs().max() < 0.01
    assert load_policy(out).training["validation_reward"] >= best
