"""One PPO iteration at a time, for the run loop, the search and the benchmark."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
import torch
from ray.rllib.utils.metrics import ENV_RUNNER_RESULTS, LEARNER_RESULTS, NUM_ENV_STEPS_SAMPLED
from threadpoolctl import threadpool_limits

from orrl import cluster
from orrl.errors import InputError
from orrl.evaluation.metrics import METRICS, day_metrics
from orrl.planning import day_source
from orrl.policies import LearnedPolicy, Policy, play
from orrl.sim import DaySource, Simulator, Stream
from orrl.training.module import POLICY_ID, actor_weights
from orrl.training.ppo import build_ppo
from orrl.training.settings import Job
from orrl.training.stock import DAY_REWARD

# The same for every run, so that runs with different seeds can be compared.
VALIDATION_SEED = 0


class Step(NamedTuple):
    decisions: int
    seconds: float
    day_reward: float  # of the exploring policy, on its training days
    entropy: float
    explained_variance: float


class Trainer:
    def __init__(self, job: Job, source: DaySource, first_iteration: int = 0) -> None:
        self.job, self.source = job, source
        self._validation = source.draw(
            VALIDATION_SEED, range(job.validation_days), Stream.VALIDATION
        )
        practice = source if job.practice == job.scenario else day_source(job.practice)
        # Planned here, so that the runners receive them ready made.
        practice.pool.plans(Stream.TRAINING, range(practice.pool.size))
        with cluster.muted():
            self.algorithm = build_ppo(job, practice, first_iteration)

    def warm_up(self) -> None:
        """Compile the kernel here, so that the runners load it instead of each compiling it."""
        simulator = Simulator(self.source.suite, self._validation)
        simulator.hidden()
        simulator.step(self.policy().choose(simulator))

    def step(self, progress: float) -> Step:
        """Sample and learn once. `progress`, from 0 to 1, lowers the learning rate and entropy."""
        started = time.perf_counter()
        self.algorithm.learner.progress = progress
        result = self.algorithm.train()
        sampled = result.get(ENV_RUNNER_RESULTS, {})
        learned = result.get(LEARNER_RESULTS, {}).get(POLICY_ID, {})
        return Step(
            int(sampled.get(NUM_ENV_STEPS_SAMPLED, 0)),
            time.perf_counter() - started,
            float(sampled.get(DAY_REWARD, math.nan)),
            float(learned.get("entropy", math.nan)),
            float(learned.get("vf_explained_var", math.nan)),
        )

    def policy(self) -> LearnedPolicy:
        return LearnedPolicy(actor_weights(self.algorithm.weights()), self.job.scenario)

    def validate(self, policy: Policy) -> dict[str, float]:
        """Mean metrics on the validation days. One that no day has is left out."""
        scores = day_metrics(play(policy, self.source.suite, self._validation))
        return {
            key: float(np.nanmean(scores[key]))
            for key in METRICS
            if not np.isnan(scores[key]).all()
        }


@contextmanager
def open_trainer(job: Job, source: DaySource, first_iteration: int = 0) -> Iterator[Trainer]:
    """Needs a running Ray. Matrices this small gain nothing from threads that runners can use."""
    if job.gpu and not torch.cuda.is_available():
        raise InputError("gpu: PyTorch finds no CUDA device. Install a CUDA build, or drop --gpu.")
    cluster.quieten()
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with threadpool_limits(1):
            trainer = Trainer(job, source, first_iteration)
            try:
                yield trainer
            finally:
                trainer.algorithm.stop()
    finally:
        torch.set_num_threads(threads)
