"""Where training's time goes, how soon it pays, and how it grows with the suite."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path
from statistics import median
from typing import Any
from unittest.mock import patch

import numpy as np
import psutil

from experiments.benchmarks.figures import Figure
from experiments.benchmarks.race import our_iterations
from orrl import cluster, evaluate, load_scenario
from orrl.planning import day_source
from orrl.policies import LearnedPolicy, load_policy_file
from orrl.training.networks.module import FusedPolicy
from orrl.training.networks.type_scores import TypeScores, plain_type_scores
from orrl.training.objective.settings import Job, Settings
from orrl.training.objective.task import Asked
from orrl.training.ppo.rollout import Rollout
from orrl.training.ppo.threads import MOST_THREADS
from orrl.training.runs.trainer import Trainer, open_trainer

PUBLISHED_REWARD = 772.64
LARGE = Path(__file__).parent.parent / "scenarios" / "large.toml"


def serial() -> Iterator[Figure]:
    """What the main thread must do itself, once runners play and other threads help it learn.

    CPU time shows that on a machine of any size. It leaves out waits for Python's lock.
    """
    for name, view in (("paper-tables", "types"), ("hospital", "cases")):
        task = Asked(name, view).settled()
        job = Job(**task.fields, settings=Settings(**task.usual_settings()), num_workers=0)
        with cluster.ray_session(1), open_trainer(job, day_source(job.scenario)) as trainer:
            # In turns, because a shared machine's speed drifts.
            rounds = [[_timed(trainer, n) for n in (1, 2, MOST_THREADS)] for _ in range(25)][1:]
        playing, alone, _ = np.array(rounds)[:, 0].T
        in_two, spread = np.array(rounds)[:, 1, 2], np.array(rounds)[:, 2, 1]
        share = float(np.median(spread / (playing + alone)))
        learning = np.median(alone / (playing + alone))
        yield Figure(f"{name} in the {view} view: learning's share on one core", learning)
        yield Figure("    learning's speed on two threads / on one", np.median(alone / in_two))
        yield Figure("    the share that stays serial", share, at_most=1 / 3)
        yield Figure("    the most that 8 cores gain over 1, by Amdahl's law", 8 / (1 + 7 * share))


def _timed(trainer: Trainer, threads: int) -> np.ndarray:
    """A decision's CPU seconds in play; then the main thread's in all else, and the clock's."""
    algorithm, playing = trainer.algorithm, np.zeros(2)
    algorithm.learner.threads, play = threads, algorithm.env_runner.play_days

    def clocks() -> np.ndarray:
        return np.array([time.thread_time(), time.perf_counter()])

    def watched(*arguments: Any) -> list[Rollout]:
        playing[:] -= clocks()
        rollouts = play(*arguments)
        playing[:] += clocks()
        return rollouts

    with patch.object(algorithm.env_runner, "play_days", watched):
        began = clocks()
        decisions = trainer.step(0).decisions
        return np.array([playing[0], *(clocks() - began - playing)]) / decisions


def compiled() -> Iterator[Figure]:
    """What the compiled type scores save, against the plain code that they replace."""
    source = day_source(load_scenario("paper"))
    job = Job(scenario=source.scenario, num_workers=0)
    with cluster.ray_session(1), open_trainer(job, source) as trainer:

        def cost() -> float:
            started = time.thread_time()
            decisions = trainer.step(0).decisions
            return (time.thread_time() - started) / decisions

        def plain_cost() -> float:
            with (
                patch.object(TypeScores, "apply", plain_type_scores),
                patch.object(FusedPolicy, "logits", LearnedPolicy.logits),
            ):
                return cost()

        # In turns, because a shared machine's speed drifts.
        saved = median(1 - cost() / plain_cost() for _ in range(101))
    yield Figure(
        "an iteration's CPU time saved by the compiled type scores, %", 100 * saved, at_least=10
    )


def start() -> Iterator[Figure]:
    """From typing the command to a saved policy that beats the paper's, with a warm cache."""
    evaluate("paper-tables", "learned", days=1)
    with tempfile.TemporaryDirectory() as folder:
        flags = ["--scenario", "paper-tables", "--out", folder]
        started, policy = time.perf_counter(), Path(folder, "policy.safetensors")
        with subprocess.Popen(
            [sys.executable, "-m", "orrl", "train", *flags], stderr=subprocess.DEVNULL
        ) as run:
            while run.poll() is None and not (
                policy.exists()
                and load_policy_file(policy).training["validation_reward"] > PUBLISHED_REWARD
            ):
                time.sleep(0.2)
            took = time.perf_counter() - started
            run.terminate()
        reward = evaluate("paper-tables", policy, days=2000).summary().loc["learned", "reward"]
    yield Figure("seconds from the command to that policy", took, at_most=30)
    yield Figure("its reward on 2,000 test days", reward, at_least=PUBLISHED_REWARD)


def scale() -> Iterator[Figure]:
    """Training on all 60 rooms, not on their scale model."""
    speeds, memory = [], []
    with cluster.ray_session(1):
        for name in ("paper", LARGE):
            source = day_source(load_scenario(name))
            decisions, spent = 0, 0.0
            job = Job(scenario=source.scenario, settings=Settings(scale_model=False))
            with closing(our_iterations(job, source)) as steps:
                for count, took, _ in islice(steps, 40 if name == "paper" else 200):
                    decisions, spent = decisions + count, spent + took
                    if name == LARGE:
                        family = [psutil.Process(), *psutil.Process().children(recursive=True)]
                        memory.append(sum(process.memory_info().rss for process in family))
            speeds.append(decisions / spent)
    yield Figure(
        "time a decision in training, 60 rooms / 6 rooms", speeds[0] / speeds[1], at_most=3
    )
    yield Figure(
        "memory in iterations 151-200 / 51-100, 60 rooms",
        max(memory[150:]) / max(memory[50:100]),
        at_most=1.05,
    )
