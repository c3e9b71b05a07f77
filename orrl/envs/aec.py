"""The day as a PettingZoo environment."""

from pathlib import Path
from typing import Any

import numpy as np
from gymnasium import spaces
from pettingzoo import AECEnv

from orrl.envs.episode import Episodes
from orrl.planning import day_source
from orrl.scenario import Scenario, load_scenario


class RoomsAEC(AECEnv):
    """One agent a room, and every room gets the team's reward.

    `reset(seed=s)` starts day 0 of that seed, `reset()` the next day, and
    `reset(options={"day": i})` day `i`: the same days as `orrl evaluate --seed s`.
    """

    metadata = {"name": "orrl_v0", "render_modes": [], "is_parallelizable": False}  # noqa: RUF012

    def __init__(self, scenario: str | Path | Scenario = "paper") -> None:
        super().__init__()
        self.episodes = episodes = Episodes(day_source(load_scenario(scenario)))
        self.render_mode = None
        self.possible_agents = list(episodes.agents)
        self.observation_spaces = dict.fromkeys(episodes.agents, spaces.Dict(episodes.actor_spaces))
        self.action_spaces = dict.fromkeys(episodes.agents, episodes.action_space)
        self.state_space = episodes.hidden_space

    def observation_space(self, agent: str) -> spaces.Space:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space:
        return self.action_spaces[agent]

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> None:
        self.episodes.begin(seed, (options or {}).get("day"))
        self.agents = list(self.possible_agents)
        self.rewards = dict.fromkeys(self.agents, 0.0)
        self._cumulative_rewards = dict.fromkeys(self.agents, 0.0)
        self.terminations = dict.fromkeys(self.agents, False)
        self.truncations = dict.fromkeys(self.agents, False)
        self.infos: dict[str, dict] = {agent: {} for agent in self.agents}
        self.agent_selection = self.episodes.agent

    def observe(self, agent: str) -> dict[str, np.ndarray]:
        return self.episodes.view(agent)

    def state(self) -> np.ndarray:
        """What only a critic may see: it includes true durations and later arrivals."""
        return self.episodes.hidden()

    def step(self, action: int | None) -> None:
        if self.terminations[self.agent_selection]:
            self._was_dead_step(action)
            return
        if action is None:
            raise ValueError(f"{self.agent_selection} is on turn and needs an action")
        self.rewards = dict.fromkeys(self.agents, self.episodes.act(action))
        self._cumulative_rewards[self.agent_selection] = 0.0
        self._accumulate_rewards()
        self.terminations = dict.fromkeys(self.agents, self.episodes.done)
        self.agent_selection = self.episodes.agent
