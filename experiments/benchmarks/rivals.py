"""Our trainer against its peers, each at its best, with one network and one set of settings."""

from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec
from itertools import product
from statistics import median
from unittest.mock import patch

import torch
from torch.utils.flop_counter import FlopCounterMode

from experiments.benchmarks.figures import Figure, seconds
from experiments.benchmarks.race import Race, our_iterations, race, speed
from orrl import cluster, load_scenario
from orrl.cores import usable_cores
from orrl.planning import day_source
from orrl.sim import DaySource
from orrl.training.networks.type_networks import Actor, Critic, has_fast_bfloat16
from orrl.training.networks.type_scores import plain_type_scores
from orrl.training.objective.settings import Job, Settings
from orrl.training.ppo.learner import BETAS
from orrl.training.ppo.rollout import VALUE_LAMBDA
from orrl.views import view_of

GOAL, PATIENCE = 880, 120  # reward; seconds
SEEDS = range(5)
RIVAL_ENVS = (256, 512, 1024, 2048, 4096)
RIVAL_BETAS = (BETAS, (0.9, 0.999))  # Adam's: ours, and the usual ones
STOCK_ENVS = (16, 64, 256)


def samplers() -> Iterator[Figure]:
    source = day_source(load_scenario("paper-tables"))
    jobs = [Job(scenario=source.scenario, seed=seed) for seed in SEEDS]
    shared = ("width", "minibatch", "epochs", "learning_rate", "entropy", "gae_lambda", "clip")
    told = ", ".join(f"{key} {getattr(jobs[0].settings, key)}" for key in shared)
    print(f"  All on {usable_cores()} cores, with {told}, and the critic's lambda {VALUE_LAMBDA}.")
    entrants = {"batched sampler": partial(our_iterations, source=source)}
    if find_spec("sb3_contrib"):
        from experiments.benchmarks import maskable

        speeds = {}
        for envs, threads in product(RIVAL_ENVS, {1, usable_cores()}):
            steps = maskable.iterations(jobs[0], source, envs, threads, BETAS)
            speeds[envs, threads] = speed(steps, source, 4)
            label = f"MaskablePPO, {envs} envs and {threads} threads: decisions a second"
            yield Figure(label, speeds[envs, threads])
        fastest, threads = max(speeds, key=speeds.__getitem__)
        # Fewer envs give longer stretches of each day, which may learn sooner though slower.
        for envs, betas in product(sorted({fastest, min(fastest // 2, 1024)}), RIVAL_BETAS):
            name = f"MaskablePPO, {envs} envs x {maskable.ROWS_AN_ITERATION // envs} steps"
            entrants[f"{name}, betas {betas}"] = partial(
                maskable.iterations, source=source, envs=envs, threads=threads, betas=betas
            )
        print(f"  It races with {threads} threads. Medians of {len(SEEDS)} seeds follow.")
    else:
        print("  MaskablePPO is left out. It needs: pip install '.[benchmark]'")

    with cluster.ray_session(usable_cores()):
        # In turns, because a shared machine's speed drifts.
        rounds = [
            [race(steps(job), source, GOAL, PATIENCE) for steps in entrants.values()]
            for job in jobs
        ]
        ours, *rivals = races = [
            Race(*map(median, zip(*runs, strict=True))) for runs in zip(*rounds, strict=True)
        ]
        for name, result in zip(entrants, races, strict=True):
            print(f"  {name}")
            yield Figure("    decisions a second", result.decisions_a_second)
            reached = "to" if result.best_reward >= GOAL else "without reaching"
            yield Figure(f"    seconds {reached} a reward of {GOAL}", result.seconds)
        if rivals:
            rate = max(rival.decisions_a_second for rival in rivals)
            yield Figure("batched / MaskablePPO's best: speed", ours.decisions_a_second / rate, 2.5)
            share = ours.seconds / min(rival.seconds for rival in rivals)
            yield Figure(f"batched / MaskablePPO's best: time to {GOAL}", share, at_most=0.5)
        yield from _arithmetic(source, jobs[0].settings, ours.decisions_a_second)
        yield from _stock(source, ours.decisions_a_second)


def _stock(source: DaySource, ours: float) -> Iterator[Figure]:
    """RLlib's own sampler. Its GAE has one lambda."""
    best = 0.0
    for workers, envs in product((0, usable_cores()), STOCK_ENVS):
        job = Job(scenario=source.scenario, sampler="stock", num_workers=workers)
        with patch("orrl.training.ppo.algorithm.STOCK_ENVS_A_RUNNER", envs):
            rate = speed(our_iterations(job, source), source, 8)
        yield Figure(
            f"stock sampler, {workers} workers, {envs} envs each: decisions a second", rate
        )
        best = max(best, rate)
    yield Figure("batched / the stock sampler's best", ours / best, at_least=25)


def _arithmetic(
    source: DaySource, settings: Settings, decisions_a_second: float
) -> Iterator[Figure]:
    """Matrix products only: a forward pass to sample, and a forward and a backward one to learn."""
    suite, rows = source.suite, 64
    view = view_of(suite)
    seen, hidden = view.size, view.critic_size - 2
    actor = Actor(seen, len(suite.types), view.block_size, settings.width, bfloat16=False)
    critic = Critic(seen + hidden, settings.width, bfloat16=False)
    # PyTorch can count only its own operations.
    with (
        patch("orrl.training.networks.type_networks.TypeScores.apply", plain_type_scores),
        FlopCounterMode(display=False) as counter,
    ):
        values = critic([torch.ones(rows, seen + hidden)], *torch.ones(2, rows))
        total = actor(torch.ones(rows, seen)).sum() + values.sum()
        forward = counter.get_total_flops()
        total.backward()
    used = decisions_a_second * (forward + settings.epochs * counter.get_total_flops()) / rows
    yield Figure("matrix arithmetic in training, GFLOP/s", used / 1e9)
    torch.set_num_threads(usable_cores())
    for precision in (torch.float32, torch.bfloat16)[: 1 + has_fast_bfloat16()]:
        matrix = torch.randn(2048, 2048, dtype=precision)
        peak = 2 * 2048**3 / seconds(partial(torch.mm, matrix, matrix), repeats=5)
        label = f"    as % of the {peak / 1e9:.0f} that large {precision} products reach"
        yield Figure(label, 100 * used / peak, at_least=20 if precision == torch.float32 else None)
