"""The day as a PettingZoo environment."""

from typing import Any

from gymnasium import spaces
from pettingzoo import AECEnv

from orrl.envs.episodes import AnySource
from orrl.envs.options import RENDER_MODES, Options
from orrl.envs.runner import take_place
from orrl.envs.single import OneDay, OneDayEnv


class RoomsAEC(OneDayEnv, AECEnv):
    """One agent a room, and every room gets the team's reward.

    `reset()` starts a training day. `reset(seed=s, options={"day": i})` starts day `i` of
    `orrl evaluate --seed s`.
    """

    metadata = {  # noqa: RUF012
        "name": "orrl_v0",
        "render_modes": RENDER_MODES,
        "is_parallelizable": False,
    }

    def __init__(self, scenario: AnySource = "paper", **options: Any) -> None:
        super().__init__()
        self.episodes = episodes = OneDay(scenario, Options.of(options, "RoomsAEC"), take_place())
        self.render_mode = episodes.options.render_mode
        self.possible_agents = list(episodes.agents)
        self.observation_spaces = dict.fromkeys(episodes.agents, episodes.observation_space)
        self.action_spaces = dict.fromkeys(episodes.agents, episodes.action_space)
        self.state_space = episodes.state_space

    def observation_space(self, agent: str) -> spaces.Space:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space:
        return self.action_spaces[agent]

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> None:
        self.episodes.reset(seed, options)
        self.agents = list(self.possible_agents)
        self.rewards = dict.fromkeys(self.agents, 0.0)
        self._cumulative_rewards = dict.fromkeys(self.agents, 0.0)
        self.truncations = dict.fromkeys(self.agents, False)
        self._pass_turn()

    def observe(self, agent: str) -> Any:
        return self.episodes.seen_by(agent)

    def step(self, action: int | None) -> None:
        if self.terminations[self.agent_selection]:
            self._was_dead_step(action)
            return
        if action is None:
            raise ValueError(f"{self.agent_selection} is on turn and needs an action")
        self.rewards = dict.fromkeys(self.agents, self.episodes.take_turn(action))
        self._cumulative_rewards[self.agent_selection] = 0.0
        self._accumulate_rewards()
        self._pass_turn()

    def _pass_turn(self) -> None:
        self.terminations = dict.fromkeys(self.agents, self.episodes.done)
        self.infos = dict.fromkeys(self.agents, self.episodes.info())
        self.agent_selection = self.episodes.agent
