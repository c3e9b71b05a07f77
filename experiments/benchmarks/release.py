"""Simulation and training against the last release, in turns on the same machine."""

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

RELEASE = "acc6aca"
ROOT = Path(__file__).parent.parent.parent
AT_MOST = 1.05
ROUNDS = 61
POLICIES = ("ne-lpt", "pre-s", "atcs", "as-booked", "coordinator", "learned", "best")

# Runs in either tree. For each line that it reads, it does that work and prints the seconds for
# a day played, or a decision learned from.
TIMER = """
import sys, time
from contextlib import ExitStack
from functools import cache
from pathlib import Path
from orrl import cluster, load_scenario
from orrl.planning import day_source
from orrl.policies import load_policy, play

@cache
def work(name, what, workers=0):
    source = day_source(load_scenario(name))
    if what not in ("types", "cases"):
        policy = load_policy(what, source)
        days = source.draw(0, range(200 if what in ("learned", "best") else 2000))
        return lambda: len(play(policy, source.suite, days).rewards)
    stack.enter_context(cluster.ray_session(1))
    try:
        from orrl.training.objective.task import Asked
        from orrl.training.runs import request, trainer
    except ImportError:  # where the release has them
        from orrl.training.aim import Asked
        from orrl.training import request, trainer

    asked = Asked(name, what, None, None)
    if hasattr(asked, "own"):
        given = [asked.settled()]
    else:  # as the release takes them
        given = [Path("never-written"), asked.settled(None)]
    job = request.new_job(*given, {"num_workers": int(workers)}, {})
    step = stack.enter_context(trainer.open_trainer(job, source)).step
    return lambda: step(0).decisions

with ExitStack() as stack:
    for line in sys.stdin:
        once = work(*line.split())
        started = time.perf_counter()
        count = once()
        print("took", (time.perf_counter() - started) / count, flush=True)
"""


def _seconds(timer: subprocess.Popen[str], work: str) -> float:
    assert timer.stdin and timer.stdout
    print(work, file=timer.stdin, flush=True)
    for line in timer.stdout:
        if line.startswith("took "):
            return float(line.split()[1])
    raise RuntimeError(f"the timer stopped at '{work}'")


def _side_by_side(works: list[str], at_most: float, rounds: int = ROUNDS) -> Iterator[Figure]:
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
            yield Figure(f"time now / at {RELEASE}: {work}", np.median(ratios), at_most=at_most)


def simulation() -> Iterator[Figure]:
    names = "paper-tables", "paper-guarded", "hospital"
    return _side_by_side([f"{name} {policy}" for name in names for policy in POLICIES], AT_MOST)


def training() -> Iterator[Figure]:
    """Iterations with each view's default settings, sampled and learned in one process."""
    return _side_by_side(["paper-tables types", "hospital types"], AT_MOST)


def cases() -> Iterator[Figure]:
    """The cases view with its defaults, which have the release's network, and one worker."""
    (time,) = _side_by_side(["hospital cases 1"], AT_MOST, rounds=41)
    yield Figure(f"the cases view's speed now / at {RELEASE}", 1 / time.value, at_least=1.4)
