"""One PPO iteration at a time, for the run loop, the search and the benchmark."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
import torch
from ray.rllib.utils.metrics import ENV_RUNNER_RESULTS, LEARNER_RESULTS
from threadpoolctl import threadpool_limits

from orrl import cluster
from orrl.envs.supply import at_dawn
from orrl.errors import InputError
from orrl.evaluation.metrics import METRICS, by_case, day_metrics
from orrl.planning import day_source
from orrl.policies import LearnedPolicy, Policy, play
from orrl.sim import DaySource, Stream
from orrl.sim.suite import EMERGENCY
from orrl.training.global_state import global_state_kept
from orrl.training.module import POLICY_ID
from orrl.training.own_module import OwnNetwork
from orrl.training.ppo import build_ppo
from orrl.training.rollout import play_days
from orrl.training.settings import Job
from orrl.training.stock import DAY_REWARD

# The same for every run, so that runs with different seeds can be compared.
VALIDATION_SEED = 0
IMPATIENCES = (0, 1.5, 3)  # in logits


class Step(NamedTuple):
    decisions: int  # those learned from
    seconds: float
    day_reward: float  # of the exploring policy, on its training days
    entropy: float
    explained_variance: float


class Trainer:
    def __init__(
        self, job: Job, source: DaySource, first_iteration: int, own: OwnNetwork | None
    ) -> None:
        self.job, self.source, self.own = job, source, own
        self._validation = source.draw(
            VALIDATION_SEED, range(job.validation_days), Stream.VALIDATION
        )
        practice = source if job.practice == job.scenario else day_source(job.practice)
        # Planned here, so that the runners receive them ready made.
        practice.pool.plans(Stream.TRAINING, range(practice.pool.size))
        at_dawn(practice, 0, range(1), Stream.TRAINING)  # compiles once what each runner will load
        with cluster.muted():
            self.algorithm = build_ppo(job, practice, first_iteration, own)
        # RLlib's seeding turns this on. Here it only makes PyTorch fill each new tensor with NaN.
        torch.use_deterministic_algorithms(False)

    def warm_up(self) -> None:
        """Compile the kernel here, so that the runners load it instead of each compiling it."""
        play_days(self.algorithm.env_runner.module[POLICY_ID].eval(), self.source, 0, range(1), 1)

    def step(self, progress: float) -> Step:
        """Sample and learn once. `progress`, from 0 to 1, lowers the learning rate and entropy."""
        started = time.perf_counter()
        learner = self.algorithm.learner
        learner.progress, before = progress, learner.rows_learned
        result = self.algorithm.train()
        sampled = result.get(ENV_RUNNER_RESULTS, {})
        learned = result.get(LEARNER_RESULTS, {}).get(POLICY_ID, {})
        return Step(
            learner.rows_learned - before,
            time.perf_counter() - started,
            float(sampled.get(DAY_REWARD, math.nan)),
            float(learned.get("entropy", math.nan)),
            float(learned.get("vf_explained_var", math.nan)),
        )

    def policy(self) -> LearnedPolicy:
        return self.algorithm.network.policy(self.job.scenario)

    def best_policy(self) -> tuple[LearnedPolicy, dict[str, float]]:
        """The current policy with its validation, at the impatience that scores best.

        A room that waits with chance 0.7 soon starts a case, but one that always takes its
        likeliest action never would. So the saved policy's score for waiting is lowered.
        """
        tried = [
            (policy, self.validate(policy)) for policy in map(self.policy().impatient, IMPATIENCES)
        ]
        return max(tried, key=lambda pair: pair[1]["score"])

    def validate(self, policy: Policy) -> dict[str, float]:
        """Mean metrics on the validation days, and the score that training seeks to raise."""
        played = play(policy, self.source.suite, self._validation)
        scores = day_metrics(played)
        starts = played.state.outcomes["start"]
        waits = np.where(starts < 0, played.suite.slots, starts) - played.days.cases["arrival"]
        waited = (waits * (by_case(played, "urgency", -1) == EMERGENCY)).sum(axis=1)
        hours = waited.mean() * self.job.scenario.slot_hours
        score = scores["reward"].mean() - self.job.settings.emergency_hour_cost * hours
        return {"score": float(score)} | {
            key: float(np.nanmean(scores[key]))
            for key in METRICS
            if not np.isnan(scores[key]).all()
        }


@contextmanager
def open_trainer(
    job: Job, source: DaySource, first_iteration: int = 0, own: OwnNetwork | None = None
) -> Iterator[Trainer]:
    """Needs a running Ray. Matrices this small gain nothing from threads that runners can use."""
    if job.gpu and not torch.cuda.is_available():
        raise InputError("gpu: PyTorch finds no CUDA device. Install a CUDA build, or drop --gpu.")
    cluster.require_running("Training")
    with cluster.quietly(), global_state_kept(), threadpool_limits(1):
        torch.set_num_threads(1)
        trainer = Trainer(job, source, first_iteration, own)
        try:
            yield trainer
        finally:
            trainer.algorithm.stop()
