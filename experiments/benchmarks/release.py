"""Simulation and training against the first release, in turns on the same machine."""

import io
import os
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from experiments.benchmarks.figures import Figure

RELEASE = "9ee598e"
ROOT = Path(__file__).parent.parent.parent
AT_MOST = 1.05
POLICIES = ("ne-lpt", "pre-s", "atcs", "as-booked", "learned")

# Runs in either tree. For each line that it reads, it does that work and prints the seconds.
TIMER = """
import sys, time
from contextlib import ExitStack
from functools import cache
from orrl import cluster, load_scenario
from orrl.planning import day_source
from orrl.policies import load_policy, play

@cache
def work(name, what):
    source = day_source(load_scenario(name))
    if what != "training":
        policy, numbers = load_policy(what, source), range(500 if what == "learned" else 2000)
        days = source.draw(0, numbers)
        return lambda: play(policy, source.suite, days)
    stack.enter_context(cluster.ray_session(1))
    from orrl.training.settings import Job, Settings
    from orrl.training.trainer import open_trainer
    settings = Settings(days_per_iteration=256, minibatch=1024, width=128)
    job = Job(scenario=source.scenario, num_workers=0, settings=settings)
    trainer = stack.enter_context(open_trainer(job, source))
    return lambda: trainer.step(0)

with ExitStack() as stack:
    for line in sys.stdin:
        once = work(*line.split())
        started = time.perf_counter()
        once()
        print("took", time.perf_counter() - started, flush=True)
"""


def _seconds(timer: subprocess.Popen[str], work: str) -> float:
    assert timer.stdin and timer.stdout
    print(work, file=timer.stdin, flush=True)
    for line in timer.stdout:
        if line.startswith("took "):
            return float(line.split()[1])
    raise RuntimeError(f"the timer stopped at '{work}'")


def _side_by_side(works: list[str], rounds: int) -> Iterator[Figure]:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        archive = subprocess.check_output(
            ["git", "archive", "--format=zip", RELEASE, "orrl"], cwd=ROOT
        )
        zipfile.ZipFile(io.BytesIO(archive)).extractall(folder)
        ours, theirs = (
            stack.enter_context(
                subprocess.Popen(
                    [sys.executable, "-c", TIMER],
                    cwd=tree,
                    env=os.environ | {"PYTHONPATH": str(tree)},
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    text=True,
                )
            )
            for tree in (ROOT, folder)
        )
        for work in works:
            # In turns, because a shared machine's speed drifts. The first round compiles.
            ratios = [_seconds(ours, work) / _seconds(theirs, work) for _ in range(1 + rounds)][1:]
            yield Figure(f"time now / at {RELEASE}: {work}", np.median(ratios), at_most=AT_MOST)


def simulation() -> Iterator[Figure]:
    names = "paper-tables", "paper-guarded", "hospital"
    return _side_by_side([f"{name} {policy}" for name in names for policy in POLICIES], 61)


def training() -> Iterator[Figure]:
    """An iteration of the same size, sampled and learned in one process."""
    return _side_by_side(["paper-tables training", "hospital training"], 31)
