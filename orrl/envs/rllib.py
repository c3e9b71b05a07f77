"""The day as an RLlib environment."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces

from orrl import cluster
from orrl.envs.episode import Episodes
from orrl.planning import day_source
from orrl.scenario import load_scenario

cluster.prepare()
from ray.rllib.env.multi_agent_env import MultiAgentEnv  # noqa: E402


class RoomsEnv(MultiAgentEnv):
    """One agent a room. Only the room on turn observes and acts.

    The team's reward goes to every room that has had a turn, so a sum over rooms counts it
    several times. `config` takes `scenario`, and `critic_state` to add a `state` entry that only
    a critic may read. Days are chosen as in `RoomsAEC`.
    """

    def __init__(self, config: Mapping[str, Any] | None = None) -> None:
        super().__init__()
        config = config or {}
        source = config.get("source") or day_source(load_scenario(config.get("scenario", "paper")))
        self.episodes = episodes = Episodes(source)
        self.reward_unit = 1.0
        self._critic_state = bool(config.get("critic_state"))
        extra = {"state": episodes.hidden_space} if self._critic_state else {}
        self.possible_agents = list(episodes.agents)
        self.agents = list(episodes.agents)
        self.observation_spaces = dict.fromkeys(
            self.agents, spaces.Dict(episodes.actor_spaces | extra)
        )
        self.action_spaces = dict.fromkeys(self.agents, episodes.action_space)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Any], dict[str, Any]]:
        self.episodes.begin(seed, (options or {}).get("day"))
        self._have_acted: dict[str, None] = {}
        return self._observe([self.episodes.agent]), {}

    def step(self, action_dict: Mapping[str, int]) -> tuple[dict[str, Any], ...]:
        agent = self.episodes.agent
        self._have_acted[agent] = None
        reward = self.episodes.act(int(action_dict[agent])) / self.reward_unit
        done = self.episodes.done
        observers = list(self._have_acted) if done else [self.episodes.agent]
        return (
            self._observe(observers),
            dict.fromkeys(self._have_acted, reward),
            dict.fromkeys([*observers, "__all__"], done),
            {"__all__": False},
            {},
        )

    def _observe(self, agents: list[str]) -> dict[str, dict[str, np.ndarray]]:
        extra = {"state": self.episodes.hidden()} if self._critic_state else {}
        return {agent: self.episodes.view(agent) | extra for agent in agents}
