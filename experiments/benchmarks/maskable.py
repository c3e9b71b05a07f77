"""The rival: sb3-contrib's MaskablePPO on `RoomsVector`, with our networks and settings."""

import time
from collections.abc import Generator
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.buffers import MaskableRolloutBuffer
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.vec_env import VecEnvWrapper
from threadpoolctl import threadpool_limits
from torch import nn

from experiments.benchmarks.race import Iteration
from orrl import RoomsVector
from orrl.sim import DaySource
from orrl.training.networks.module import FusedPolicy, weights_of
from orrl.training.networks.type_networks import Actor, Critic, has_fast_bfloat16
from orrl.training.objective.settings import Job
from orrl.training.ppo.rollout import VALUE_LAMBDA
from orrl.views import view_of
from orrl.views.critic import SHORTFALL, WORTH

ROWS_AN_ITERATION = 16_384  # about as many as ours


class _WithState(VecEnvWrapper):
    """The critic's state goes after the observation, where the actor does not read it."""

    def __init__(self, rooms: RoomsVector) -> None:
        self._rooms, view = rooms, rooms.episodes.view
        size = view.size + view.critic_size
        super().__init__(rooms.for_sb3(), spaces.Box(-np.inf, np.inf, (size,)))

    def reset(self) -> np.ndarray:
        return np.hstack([self.venv.reset(), self._rooms.state()])

    def step_wait(self) -> tuple[Any, ...]:
        seen, *outcome = self.venv.step_wait()
        return np.hstack([seen, self._rooms.state()]), *outcome


class _Networks(nn.Module):
    def __init__(self, source: DaySource, width: int) -> None:
        super().__init__()
        suite, view, bfloat16 = source.suite, view_of(source.suite), has_fast_bfloat16()
        self.seen = view.size
        self.actor = Actor(self.seen, len(suite.types), view.block_size, width, bfloat16)
        self.critic = Critic(self.seen + view.critic_size - 2, width, bfloat16)
        self.latent_dim_pi, self.latent_dim_vf = 1 + len(suite.types), 1

    def forward_actor(self, inputs: torch.Tensor) -> torch.Tensor:
        return self.actor(inputs[:, : self.seen])

    def forward_critic(self, inputs: torch.Tensor) -> torch.Tensor:
        return self.critic([inputs[:, :WORTH]], inputs[:, WORTH], inputs[:, SHORTFALL])[:, None]

    def forward(self, inputs: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        return self.forward_actor(inputs), self.forward_critic(inputs)


class _TwoLambdas(MaskableRolloutBuffer):
    """As in our sampler, the critic's targets have a longer lambda than the advantages."""

    gae_lambda: float
    returns: np.ndarray

    def compute_returns_and_advantage(self, last_values: torch.Tensor, dones: np.ndarray) -> None:
        for_actor, self.gae_lambda = self.gae_lambda, VALUE_LAMBDA
        super().compute_returns_and_advantage(last_values, dones)
        returns, self.gae_lambda = self.returns, for_actor
        super().compute_returns_and_advantage(last_values, dones)
        self.returns = returns


def iterations(
    job: Job, source: DaySource, envs: int, threads: int, betas: tuple[float, float]
) -> Generator[Iteration]:
    settings = job.settings
    torch.manual_seed(job.seed)
    networks = _Networks(source, settings.width)

    class SamePolicy(MaskableActorCriticPolicy):
        def _build_mlp_extractor(self) -> None:
            self.mlp_extractor: Any = networks

    model = MaskablePPO(
        SamePolicy,
        _WithState(RoomsVector(source, envs, flat=True, scale_rewards=True)),
        learning_rate=settings.learning_rate,
        n_steps=ROWS_AN_ITERATION // envs,
        batch_size=settings.minibatch,
        n_epochs=settings.epochs,
        gamma=1.0,
        gae_lambda=settings.gae_lambda,
        clip_range=settings.clip,
        ent_coef=settings.entropy,
        max_grad_norm=1e9,
        rollout_buffer_class=_TwoLambdas,
        policy_kwargs={
            "ortho_init": False,
            "optimizer_kwargs": {"betas": betas, "eps": 1e-6, "fused": True},
        },
        seed=job.seed,
        device="cpu",
    )
    model.policy.action_net, model.policy.value_net = nn.Identity(), nn.Identity()
    # RLlib's distribution does not check its arguments either.
    torch.distributions.Distribution.set_default_validate_args(False)
    while True:
        with threadpool_limits(threads):
            torch.set_num_threads(threads)
            started = time.perf_counter()
            model.learn(ROWS_AN_ITERATION, reset_num_timesteps=False, log_interval=None)
            took = time.perf_counter() - started
        yield Iteration(
            ROWS_AN_ITERATION, took, lambda: FusedPolicy(weights_of(networks.actor), job.scenario)
        )
