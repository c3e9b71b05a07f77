"""One PPO iteration at a time, for the run loop, the search and the benchmark."""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import torch
from ray.rllib.utils.metrics import ENV_RUNNER_RESULTS, LEARNER_RESULTS
from threadpoolctl import threadpool_limits

from orrl import cluster
from orrl.envs.supply import at_dawn
from orrl.errors import InputError
from orrl.planning import day_source
from orrl.planning.planned_pool import for_training
from orrl.policies import LearnedPolicy
from orrl.policies.file import NO_CODE, OwnCode
from orrl.scenario.world import World
from orrl.sim import DaySource, Stream
from orrl.training.networks.module import POLICY_ID
from orrl.training.objective.limits import Multipliers
from orrl.training.objective.settings import Job
from orrl.training.objective.validation import Scores, Validation, limited
from orrl.training.ppo.algorithm import build_ppo
from orrl.training.ppo.rollout import play_days
from orrl.training.ppo.stock import DAY_REWARD
from orrl.training.ppo.training_days import TrainingDays, Visit
from orrl.training.runs.global_state import global_state_kept
from orrl.training.runs.record import RunRecord
from orrl.views import view_of

# A policy file has no critic, so fine-tuning begins with the critic alone, for the shorter of:
CRITIC_ITERATIONS, CRITIC_SHARE = 25, 0.1
IMPATIENCES = (0, 1.5, 3)  # in logits
_RLLIB_NAMES = {
    "entropy": "entropy",
    "explained_variance": "vf_explained_var",
    "policy_loss": "policy_loss",
    "value_loss": "vf_loss",
}


class Step(NamedTuple):
    decisions: int  # those learned from
    seconds: float
    figures: dict[str, float]  # day_reward is that of the exploring policy, on its training days
    multipliers: dict[str, float]


def _training_sources(job: Job, sources: Sequence[DaySource]) -> list[DaySource]:
    """With their lists planned here, so that the runners receive them ready made."""
    is_scaled = job.training_scenario != job.scenario
    trained_on = [day_source(job.training_scenario)] if is_scaled else sources
    trained_on = for_training(trained_on, job.settings.planned_lists)
    order = job.settings.turn_order
    for source in trained_on:
        source.pool.plans(Stream.TRAINING, range(source.pool.size))
    return [
        source.within(World(job.shift, source.scenario.with_turn_order(order) if order else None))
        for source in trained_on
    ]


class Trainer:
    def __init__(self, record: RunRecord, sources: Sequence[DaySource], own: OwnCode) -> None:
        job = self.job = record.job
        self.sources, self.own, self._iteration = sources, own, record.iterations
        self.validation = Validation(job, sources, own.reward)
        self.multipliers = Multipliers(job.limits, record.pressures)
        self._progress = job.progress(record.iterations, record.loop_seconds)
        trained_on = _training_sources(job, sources)
        # Compiles once what each runner will load.
        one_day = at_dawn(trained_on[0], 0, range(1), Stream.TRAINING)
        view_of(sources[0].suite, job.view).look(one_day)
        with cluster.muted():
            self.algorithm = build_ppo(job, TrainingDays(job, trained_on), record.iterations, own)
        # RLlib's seeding turns this on. Here it only makes PyTorch fill each new tensor with NaN.
        torch.use_deterministic_algorithms(False)

    def warm_up(self) -> None:
        """Compile the kernel here, so that the runners load it instead of each compiling it."""
        module = self.algorithm.env_runner.module[POLICY_ID].eval()
        job, multipliers = self.job, dict.fromkeys(self.job.limits, 1.0)
        play_days(
            module, Visit(self.sources[0], range(1)), 0, job.settings, multipliers, job.limits
        )

    def step(self, progress: float) -> Step:
        """Sample and learn once. `progress`, from 0 to 1, lowers the learning rate and entropy."""
        started = time.perf_counter()
        learner = self.algorithm.learner
        learner.progress, before = progress, learner.rows_learned
        is_early = self._iteration < CRITIC_ITERATIONS and progress < CRITIC_SHARE
        if learner.critic_only and not is_early:
            # After a stretch of zero gradients, the actor's first real steps would be huge.
            learner.adam.state.clear()
        learner.critic_only = is_early and self.job.start_from is not None
        self.algorithm.multipliers = self.multipliers.values
        result = self.algorithm.train()
        self.multipliers.adjust(self.algorithm.measures, progress - self._progress)
        self._iteration, self._progress = self._iteration + 1, progress
        sampled = result.get(ENV_RUNNER_RESULTS, {})
        learned = result.get(LEARNER_RESULTS, {}).get(POLICY_ID, {})
        figures = {name: float(learned.get(key, math.nan)) for name, key in _RLLIB_NAMES.items()}
        return Step(
            learner.rows_learned - before,
            time.perf_counter() - started,
            {DAY_REWARD: float(sampled.get(DAY_REWARD, math.nan)), **figures, **learner.drift},
            self.multipliers.values,
        )

    def policy(self) -> LearnedPolicy:
        return self.algorithm.network.policy(self.job.scenario)

    def best_policy(self, least_reward: float | None = None) -> tuple[LearnedPolicy, Scores]:
        """The current policy with its validation, at the impatience that scores best.

        A room that waits with chance 0.7 soon starts a case, but one that always takes its
        likeliest action never would. So the saved policy's score for waiting is lowered.
        """
        policies = map(self.policy().impatient, IMPATIENCES)
        tried = [(policy, self.validation.of(policy)) for policy in policies]
        self.multipliers.compare(limited(tried[0][1]))
        return max(tried, key=lambda pair: self.validation.rank(pair[1], least_reward))


@contextmanager
def open_trainer(
    job: Job, *sources: DaySource, record: RunRecord | None = None, own: OwnCode = NO_CODE
) -> Iterator[Trainer]:
    """Needs a running Ray. Matrices this small gain nothing from threads that runners can use."""
    if job.gpu and not torch.cuda.is_available():
        raise InputError("gpu: PyTorch finds no CUDA device. Install a CUDA build, or drop --gpu.")
    cluster.require_running("Training")
    with cluster.quietly(), global_state_kept(), threadpool_limits(1):
        torch.set_num_threads(1)
        trainer = Trainer(record or RunRecord(job=job), sources, own)
        try:
            yield trainer
        finally:
            trainer.algorithm.stop()
