"""sb3-contrib's MaskablePPO on our kernel, with our network and update settings."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import gymnasium
import numpy as np
import torch
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.vec_env import DummyVecEnv
from torch import nn

from orrl.envs.episode import Episodes
from orrl.policies import LearnedPolicy
from orrl.sim import DaySource, Stream
from orrl.sim.hidden import SHORTFALL, WORTH, hidden_size
from orrl.sim.observe import TYPE_FEATURES, observation_size
from orrl.training.networks import Actor, Critic, has_fast_bfloat16
from orrl.training.settings import Job

ENVS, STEPS = 64, 256


class TeamEnv(gymnasium.Env):
    """All rooms as one agent, since they share one policy and one reward."""

    def __init__(self, source: DaySource, seed: int) -> None:
        self.episodes = Episodes(source, seed, Stream.TRAINING)
        size = observation_size(source.suite) + hidden_size(source.suite)
        self.observation_space = gymnasium.spaces.Box(-np.inf, np.inf, (size,))
        self.action_space = self.episodes.action_space

    def _observe(self) -> np.ndarray:
        self._view = self.episodes.view(self.episodes.agent)
        return np.concatenate([self._view["observation"], self.episodes.hidden()])

    def action_masks(self) -> np.ndarray:
        return self._view["action_mask"]

    def reset(self, **ignored: Any) -> tuple[np.ndarray, dict]:
        self.episodes.begin()
        return self._observe(), {}

    def step(self, action: int) -> tuple[np.ndarray, float, bool, bool, dict]:
        reward = self.episodes.act(action) / self.episodes.source.suite.reward_unit
        return self._observe(), reward, self.episodes.done, False, {}


class _Networks(nn.Module):
    def __init__(self, source: DaySource, width: int) -> None:
        super().__init__()
        types, bfloat16 = len(source.suite.types), has_fast_bfloat16()
        self.seen = observation_size(source.suite)
        self.actor = Actor(self.seen, types, TYPE_FEATURES, width, bfloat16)
        self.critic = Critic(self.seen + hidden_size(source.suite) - 2, width, bfloat16)
        self.latent_dim_pi, self.latent_dim_vf = 1 + types, 1

    def forward_actor(self, inputs: torch.Tensor) -> torch.Tensor:
        return self.actor(inputs[:, : self.seen])

    def forward_critic(self, inputs: torch.Tensor) -> torch.Tensor:
        return self.critic(inputs[:, :WORTH], inputs[:, WORTH], inputs[:, SHORTFALL])[:, None]

    def forward(self, inputs: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        return self.forward_actor(inputs), self.forward_critic(inputs)


def iterations(
    job: Job, source: DaySource
) -> Iterator[tuple[int, float, Callable[[], LearnedPolicy]]]:
    settings = job.settings
    torch.manual_seed(job.seed)
    networks = _Networks(source, settings.width)

    class SamePolicy(MaskableActorCriticPolicy):
        def _build_mlp_extractor(self) -> None:
            self.mlp_extractor: Any = networks

    model = MaskablePPO(
        SamePolicy,
        DummyVecEnv([partial(TeamEnv, source, seed) for seed in range(ENVS)]),
        learning_rate=settings.learning_rate,
        n_steps=STEPS,
        batch_size=settings.minibatch,
        n_epochs=settings.epochs,
        gamma=1.0,
        gae_lambda=settings.gae_lambda,
        clip_range=settings.clip,
        ent_coef=settings.entropy,
        max_grad_norm=1e9,
        policy_kwargs={"ortho_init": False},
        device="cpu",
    )
    model.policy.action_net, model.policy.value_net = nn.Identity(), nn.Identity()

    def policy() -> LearnedPolicy:
        return LearnedPolicy(
            {name: value.numpy().copy() for name, value in networks.actor.state_dict().items()},
            job.scenario,
        )

    while True:
        started = time.perf_counter()
        model.learn(ENVS * STEPS, reset_num_timesteps=False)
        yield ENVS * STEPS, time.perf_counter() - started, policy
