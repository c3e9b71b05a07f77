"""Our trainer against its peers, with one network and one set of update settings."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from functools import partial
from importlib.util import find_spec
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import psutil
import torch
from ray.rllib.core.columns import Columns
from torch.utils.flop_counter import FlopCounterMode

from experiments.benchmarks.figures import Figure, seconds
from orrl import cluster, evaluate, load_scenario
from orrl.cores import usable_cores
from orrl.planning import day_source
from orrl.policies import LearnedPolicy, load_policy_file, play
from orrl.sim import DaySource, Stream
from orrl.training.module import POLICY_ID
from orrl.training.networks import has_fast_bfloat16
from orrl.training.rollout import play_days
from orrl.training.settings import Job, Settings
from orrl.training.trainer import open_trainer

GOAL, PATIENCE = 870, 240  # reward; seconds
PUBLISHED_REWARD = 772.64
LARGE = Path(__file__).parent.parent / "scenarios" / "large.toml"


class Race(NamedTuple):
    decisions_a_second: float
    seconds: float
    best_reward: float


def _iterations(
    job: Job, source: DaySource
) -> Generator[tuple[int, float, Callable[[], LearnedPolicy]]]:
    with open_trainer(job, source) as trainer:
        trainer.warm_up()
        while True:
            step = trainer.step(0)
            yield step.decisions, step.seconds, trainer.policy


def _race(steps: Any, source: DaySource, goal: float = GOAL, patience: float = PATIENCE) -> Race:
    """Train at a constant learning rate until `goal` on validation days. Checking is not timed."""
    days = source.draw(0, range(Job(scenario=source.scenario).validation_days), Stream.VALIDATION)
    decisions, spent, checked, best = 0, 0.0, 0.0, -float("inf")
    with closing(steps):
        for count, took, policy in steps:
            decisions, spent = decisions + count, spent + took
            if spent > 1.1 * checked + 1:
                best, checked = max(best, play(policy(), source.suite, days).rewards.mean()), spent
            if best >= goal or spent >= patience:
                break
    return Race(decisions / spent, spent, best)


def samplers() -> Iterator[Figure]:
    source = day_source(load_scenario("paper-tables"))
    job = Job(scenario=source.scenario)
    stock = Job(scenario=source.scenario, sampler="stock", num_workers=2)
    with cluster.ray_session(2):
        races = {
            "batched sampler": _race(_iterations(job, source), source),
            "stock sampler, 2 runners of 16 envs": _race(_iterations(stock, source), source),
        }
    if find_spec("sb3_contrib"):
        from experiments.benchmarks import maskable

        torch.set_num_threads(2)
        races["MaskablePPO, 64 envs and 2 threads"] = _race(
            maskable.iterations(job, source), source
        )
    else:
        print("  MaskablePPO is left out. It needs: pip install '.[benchmark]'")
    for name, race in races.items():
        yield Figure(f"{name}: decisions a second", race.decisions_a_second)
        if race.best_reward >= GOAL:
            yield Figure(f"    seconds to a reward of {GOAL}", race.seconds)
        else:
            yield Figure(f"    not at {GOAL} after {PATIENCE} s; best reward", race.best_reward)
    ours, *peers = (race.decisions_a_second for race in races.values())
    for name, peer, target in zip(("stock", "MaskablePPO"), peers, (25, 4), strict=False):
        yield Figure(f"batched / {name}", ours / peer, at_least=target)


def shares() -> Iterator[Figure]:
    """Where a decision's time goes, and how much of the machine's arithmetic is used."""
    source = day_source(load_scenario("paper-tables"))
    job = Job(scenario=source.scenario, num_workers=0)
    with cluster.ray_session(1):
        with open_trainer(job, source) as trainer:
            steps = [trainer.step(0) for _ in range(25)][-5:]
            module = trainer.algorithm.learner.module[POLICY_ID]
            days, decay = range(job.days_per_iteration), job.settings.gae_lambda
            sampling = seconds(lambda: play_days(module, source, 0, days, decay), repeats=5)
            batch = {
                Columns.OBS: {
                    k: torch.from_numpy(v)
                    for k, v in play_days(module, source, 0, days, decay)
                    .columns[Columns.OBS]
                    .items()
                }
            }
            with FlopCounterMode(display=False) as counter:
                logits = module.forward_train(batch)[Columns.ACTION_DIST_INPUTS]
                values = module.compute_values(batch)
                forward = counter.get_total_flops()
                (logits.sum() + values.sum()).backward()
        speed = _race(
            _iterations(Job(scenario=source.scenario), source), source, float("inf"), 10
        ).decisions_a_second
    yield Figure(
        "sampling's share of an iteration on one core, %",
        100 * sampling / min(step.seconds for step in steps),
    )
    used = speed * (forward + job.settings.epochs * counter.get_total_flops()) / len(values)
    yield Figure("matrix arithmetic in training, GFLOP/s", used / 1e9)
    torch.set_num_threads(usable_cores())
    for precision in (torch.float32, torch.bfloat16)[: 1 + has_fast_bfloat16()]:
        matrix = torch.randn(2048, 2048, dtype=precision)
        peak = 2 * 2048**3 / seconds(partial(torch.mm, matrix, matrix), repeats=5)
        yield Figure(
            f"    as % of the {peak / 1e9:.0f} that large {precision} products reach",
            100 * used / peak,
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
            with closing(_iterations(job, source)) as steps:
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
