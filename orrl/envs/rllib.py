"""The day as an RLlib environment."""

from collections.abc import Mapping
from typing import Any

from gymnasium import spaces
from ray.rllib.env.multi_agent_env import MultiAgentEnv

from orrl.envs.options import RENDER_MODES, Options
from orrl.envs.runner import take_place
from orrl.envs.single import OneDay, OneDayEnv
from orrl.errors import InputError


class RoomsEnv(OneDayEnv, MultiAgentEnv):
    """One agent a room. Only the room on turn observes and acts.

    The team's reward goes to every room that has had a turn, so a sum over rooms counts it
    several times. `config` takes `scenario`, the options of every environment, and `critic_state`
    to add a `state` entry that only a critic may read. Days are chosen as in `RoomsAEC`.
    """

    metadata = {"render_modes": RENDER_MODES, "render_fps": 4}  # noqa: RUF012

    def __init__(self, config: Mapping[str, Any] | None = None) -> None:
        super().__init__()
        if not isinstance(config, Mapping | None):
            raise InputError('RoomsEnv takes a config, such as {"scenario": "hospital"}.')
        place, config = take_place(config), config or {}
        options = Options.of(config, "RoomsEnv", "scenario", "source", "critic_state")
        scenario = config.get("source") or config.get("scenario", "paper")
        self.episodes = episodes = OneDay(scenario, options, place)
        self.render_mode = options.render_mode
        self._critic_state = bool(config.get("critic_state"))
        space = episodes.observation_space
        if self._critic_state:
            if not isinstance(space, spaces.Dict):
                raise InputError("critic_state: a flat observation would show it to the actor.")
            space = spaces.Dict({**space, "state": episodes.state_space})
        self.possible_agents = list(episodes.agents)
        self.agents = list(episodes.agents)
        self.observation_spaces = dict.fromkeys(self.agents, space)
        self.action_spaces = dict.fromkeys(self.agents, episodes.action_space)
        self._have_acted: dict[str, None] = {}

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Any], dict[str, Any]]:
        self.episodes.reset(seed, options)
        self._have_acted = {}
        return self._observe([self.episodes.agent])

    def step(self, action_dict: Mapping[str, int]) -> tuple[dict[str, Any], ...]:
        agent = self.episodes.agent
        reward = self.episodes.take_turn(action_dict[agent])
        self._have_acted[agent] = None
        done = self.episodes.done
        seen, infos = self._observe(list(self._have_acted) if done else [self.episodes.agent])
        return (
            seen,
            dict.fromkeys(self._have_acted, reward),
            dict.fromkeys([*seen, "__all__"], done),
            {"__all__": False},
            infos,
        )

    def _observe(self, agents: list[str]) -> tuple[dict[str, Any], dict[str, Any]]:
        seen = {agent: self.episodes.seen_by(agent) for agent in agents}
        if self._critic_state:
            seen = {agent: view | {"state": self.state()} for agent, view in seen.items()}
        return seen, {agent: self.episodes.info() for agent in agents}
