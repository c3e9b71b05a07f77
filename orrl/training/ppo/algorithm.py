"""RLlib's PPO, configured for rooms, and fed by either sampler."""

import tempfile
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from ray.rllib.algorithms.ppo import PPO, PPOConfig
from ray.rllib.core.columns import Columns
from ray.rllib.core.rl_module.multi_rl_module import MultiRLModuleSpec
from ray.rllib.policy.sample_batch import MultiAgentBatch
from ray.rllib.utils.metrics import (
    ENV_RUNNER_RESULTS,
    ENV_RUNNER_SAMPLING_TIMER,
    LEARNER_RESULTS,
    LEARNER_UPDATE_TIMER,
    NUM_ENV_STEPS_SAMPLED,
    NUM_ENV_STEPS_SAMPLED_LIFETIME,
    TIMERS,
)

from orrl import cluster
from orrl.cores import usable_cores
from orrl.internals import require_names
from orrl.policies.file import OwnCode
from orrl.training.networks.module import POLICY_ID, MaskedModule, weights_of
from orrl.training.networks.spec import module_spec
from orrl.training.objective.limits import mean_of_known
from orrl.training.objective.settings import Job
from orrl.training.ppo.crew import crew_for, in_turn
from orrl.training.ppo.learner import RoomsLearner
from orrl.training.ppo.rollout import BatchedRunner, Rollout
from orrl.training.ppo.stock import (
    DAY_REWARD,
    TrainingEnv,
    every_room_shares_one_policy,
    log_day_reward,
)
from orrl.training.ppo.training_days import TrainingDays

STOCK_ENVS_A_RUNNER = 16
# RLlib drops a request while another with its tag is open, and its own weight syncs have no tag.
_ROLLOUTS = "rollouts"


class StockPPO(PPO):
    multipliers: Mapping[str, float] = {}  # the trainer replaces them for each step
    measures: Mapping[str, float] = {}  # of the days last learned from
    # Those that played the days still to be learned from. With them, a resumed run repeats exactly.
    earlier_weights: Mapping[str, np.ndarray] = {}

    def _setup_logdir(self) -> None:
        # Unused, but RLlib would otherwise leave an empty folder in the user's home for each run.
        self._logdir = tempfile.gettempdir()

    @property
    def learner(self) -> RoomsLearner:
        require_names(self.learner_group, "_learner")
        return self.learner_group._learner

    @property
    def network(self) -> MaskedModule:
        return self.learner.module[POLICY_ID]


class _Order(NamedTuple):
    weights: dict[str, np.ndarray]
    multipliers: dict[str, float]
    days: dict[int, range]  # by runner; 0 is the driver's own


class BatchedPPO(StockPPO):
    """Runners play the next iteration's days while the learner works on this one's."""

    _rollouts: list[Rollout] | None = None

    def training_step(self) -> None:
        """No runner is at work between two steps, so a step's time covers all its sampling."""
        iteration = self.config.env_config["first_iteration"] + self.iteration
        weights = weights_of(self.network)
        rollouts = self._rollouts or self._collect(
            self._place_order(iteration, {**self.earlier_weights} or weights)
        )
        order, self.earlier_weights = self._place_order(iteration + 1, weights), weights
        day_reward = np.concatenate([rollout.day_rewards for rollout in rollouts]).mean()
        self.metrics.log_value((ENV_RUNNER_RESULTS, DAY_REWARD), float(day_reward), window=1)
        self.measures = {
            name: mean_of_known(r.measures[name] for r in rollouts if r.measures)
            for name in self.multipliers
        }
        parts = [rollout.columns for rollout in rollouts if rollout.columns]
        if parts:
            with self.metrics.log_time((TIMERS, LEARNER_UPDATE_TIMER)):
                self._learn(parts)
        with self.metrics.log_time((TIMERS, ENV_RUNNER_SAMPLING_TIMER)):
            self._rollouts = self._collect(order)

    def get_auto_filled_metrics(self, *arguments: Any, **keywords: Any) -> dict[str, Any]:
        """For Tune, which never reads these. They would copy the whole config in each step."""
        return {}

    def _place_order(self, iteration: int, weights: dict[str, np.ndarray]) -> _Order:
        count = self.config.env_config["training_days"].count
        crew, healthy = self.config.env_config["crew"], self.env_runner_group.healthy_worker_ids()
        remote = in_turn(healthy, min(count, crew.runners), iteration)
        runners, own = remote or [0], round(count * crew.own_share) if remote else 0
        first, count = iteration * count, count - own
        cuts = [first + count * n // len(runners) for n in range(len(runners) + 1)]
        order = _Order(
            weights,
            dict(self.multipliers),
            {r: range(cuts[n], cuts[n + 1]) for n, r in enumerate(runners)},
        )
        if own:
            order.days[0] = range(cuts[-1], cuts[-1] + own)
        if remote:
            shared = {"weights": order.weights, "multipliers": order.multipliers}
            self.env_runner_group.foreach_env_runner_async(
                "play_days",
                tag=_ROLLOUTS,
                kwargs=[shared | {"numbers": order.days[runner]} for runner in remote],
                remote_worker_ids=remote,
            )
        return order

    def _collect(self, order: _Order) -> list[Rollout]:
        """The driver plays whatever share a runner failed to deliver."""

        def play(runner: int) -> list[Rollout]:
            return self.env_runner.play_days(order.weights, order.days[runner], order.multipliers)

        delivered = {0: play(0)} if 0 in order.days else {}
        group = self.env_runner_group
        delivered.update(group.fetch_ready_async_reqs(tags=_ROLLOUTS, timeout_seconds=None))
        return [rollout for r in order.days for rollout in delivered.get(r) or play(r)]

    def _learn(self, parts: list[dict[str, Any]]) -> None:
        advantages = np.concatenate([part[Columns.ADVANTAGES] for part in parts])
        decisions, mean, spread = len(advantages), advantages.mean(), advantages.std() + 1e-6
        parts = [p | {Columns.ADVANTAGES: (p[Columns.ADVANTAGES] - mean) / spread} for p in parts]
        self.metrics.log_value((ENV_RUNNER_RESULTS, NUM_ENV_STEPS_SAMPLED), decisions, reduce="sum")
        lifetime = (ENV_RUNNER_RESULTS, NUM_ENV_STEPS_SAMPLED_LIFETIME)
        self.metrics.log_value(lifetime, decisions, reduce="lifetime_sum")
        results = self.learner_group.update(
            batch=MultiAgentBatch({}, decisions),  # joining the parts would keep all else waiting
            parts=parts,
            timesteps={NUM_ENV_STEPS_SAMPLED_LIFETIME: self.metrics.peek(lifetime)},
            num_epochs=self.config.num_epochs,
            minibatch_size=self.config.minibatch_size,
        )
        self.metrics.aggregate(results, key=LEARNER_RESULTS)


def build_ppo(
    job: Job, training_days: TrainingDays, first_iteration: int, own: OwnCode
) -> StockPPO:
    settings, stock = job.settings, job.sampler == "stock"
    source = training_days.sources[0]
    # A search has a trial on each core, and a researcher's network may not be safe in threads.
    cores = 1 if own.network or job.gpu or cluster.is_in_a_worker() else usable_cores()
    crew = crew_for(job.view, job.num_workers, cluster.real_cpus(), cores)
    about = {
        "source": source,
        "training_days": training_days,
        "view": job.view,
        "seed": job.seed,
        "first_iteration": first_iteration,
        "crew": crew,
        "limits": job.limits,
        "settings": settings,
        "reward": own.reward,
    }
    module = module_spec(job, own)
    # The stock runner counts steps, not days: about two decisions for each case.
    steps = max(settings.minibatch, 2 * job.days_per_iteration * source.scenario.most_cases)
    config = (
        PPOConfig()
        .environment(TrainingEnv, env_config=about, disable_env_checking=True)
        .multi_agent(policies={POLICY_ID}, policy_mapping_fn=every_room_shares_one_policy)
        .rl_module(rl_module_spec=MultiRLModuleSpec(rl_module_specs={POLICY_ID: module}))
        .env_runners(
            env_runner_cls=None if stock else BatchedRunner,
            num_env_runners=job.num_workers,
            num_envs_per_env_runner=STOCK_ENVS_A_RUNNER if stock else 1,
            create_env_on_local_worker=True,
            sample_timeout_s=None,
        )
        .learners(learner_class=RoomsLearner, num_learners=0, num_gpus_per_learner=int(job.gpu))
        .fault_tolerance(restart_failed_env_runners=True, delay_between_env_runner_restarts_s=0)
        .training(
            gamma=1.0,
            lambda_=settings.gae_lambda,
            lr=settings.learning_rate,
            entropy_coeff=settings.entropy,
            clip_param=settings.clip,
            num_epochs=settings.epochs,
            minibatch_size=settings.minibatch,
            train_batch_size_per_learner=steps,
            use_kl_loss=False,
            vf_clip_param=1e9,  # the default clamps the squared error, and the critic never learns
            vf_loss_coeff=0.5,
        )
        .callbacks(on_episode_end=log_day_reward)
        .debugging(seed=job.seed % 2**31, log_level="CRITICAL", log_sys_usage=False)
    )
    require_names(PPO, "_setup_logdir")
    require_names(config, "_dont_auto_sync_env_runner_states")
    config._dont_auto_sync_env_runner_states = not stock
    algorithm = StockPPO(config) if stock else BatchedPPO(config)
    algorithm.learner.threads = crew.threads
    return algorithm
