"""What a researcher's hooks cost, what a second core buys a study, and how long `bench` takes."""

import json
import os
import runpy
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from statistics import median

from experiments.benchmarks.figures import Figure, seconds
from orrl import cluster
from orrl.api import own_code
from orrl.planning import day_source
from orrl.training.objective.task import Asked
from orrl.training.runs.request import new_job
from orrl.training.runs.trainer import open_trainer

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
ORRL = [sys.executable, "-m", "orrl"]
SMALL_STUDY = """
format_version = 1
scenarios = ["paper-tables"]
seeds = {seeds}
days = 200
[settings]
iterations = {iterations}
[variants.usual]
[variants.narrow]
clip = 0.1
"""


def hooks() -> Iterator[Figure]:
    """The two examples' hooks, against none. In turns, because a shared machine's speed drifts."""
    reward = runpy.run_path(str(EXAMPLES / "own_reward.py"))["emergencies_first"]
    features = runpy.run_path(str(EXAMPLES / "own_features.py"))["room_to_finish"]
    codes = own_code(None), own_code(None, reward=reward), own_code(None, features)
    for workers in (0, 1):
        with cluster.ray_session(len(codes)), ExitStack() as stack:
            trainers = []
            for own in codes:
                job = new_job(
                    Asked("paper-tables", own=own).settled(), {"num_workers": workers}, {}
                )
                trainer = open_trainer(job, day_source(job.scenario), own=own)
                trainers.append(stack.enter_context(trainer))
            rounds = [[trainer.step(0) for trainer in trainers] for _ in range(41)][1:]
        speeds = [[step.decisions / step.seconds for step in steps] for steps in rounds]
        for place, name in enumerate(("reward", "features"), 1):
            share = median(one[place] / one[0] for one in speeds)
            yield Figure(f"speed with the {name} hook / without, {workers} workers", share, 0.7)


def study() -> Iterator[Figure]:
    """From the command to its report, with a warm cache."""
    cores = sorted(os.sched_getaffinity(0))
    with tempfile.TemporaryDirectory() as folder:

        def took(count: int, seeds: int, iterations: int) -> float:
            file = Path(folder, f"{count}-{seeds}.toml")
            file.write_text(SMALL_STUDY.format(seeds=seeds, iterations=iterations))
            command = [*ORRL, "study", str(file), "--out", str(file.with_suffix(""))]
            on_cores = partial(os.sched_setaffinity, 0, cores[:count])
            run = partial(subprocess.run, check=True, capture_output=True, preexec_fn=on_cores)
            return seconds(partial(run, command))

        took(2, seeds=1, iterations=1)
        one, two = (took(count, seeds=4, iterations=100) for count in (1, 2))
    yield Figure("seconds for eight runs of 100 iterations, on one core", one)
    yield Figure("the speed on two cores / on one", one / two, at_least=1.7)


def bench() -> Iterator[Figure]:
    """With an empty cache."""
    with tempfile.TemporaryDirectory() as cache:
        started, command = time.perf_counter(), [*ORRL, "bench", "--policy", "atcs", "--json"]
        printed = subprocess.run(
            command, env=os.environ | {"ORRL_CACHE": cache}, capture_output=True, check=True
        )
        yield Figure("seconds for bench --policy atcs", time.perf_counter() - started, at_most=120)
    scores = json.loads(printed.stdout)
    differing = [
        name
        for name, means in scores["instances"].items()
        if not scores["reference"][name]["atcs"].items() <= means.items()
    ]
    yield Figure("instances on which it differs from the reference", len(differing), at_most=0)
