"""The day as a Gymnasium environment."""

from collections.abc import Mapping
from typing import Any

import gymnasium

from orrl.envs.episodes import AnySource
from orrl.envs.options import RENDER_MODES, Options
from orrl.envs.runner import take_place
from orrl.envs.single import OneDay, OneDayEnv


class RoomsGym(OneDayEnv, gymnasium.Env):
    """One agent acts for whichever room's turn it is. Days are chosen as in `RoomsAEC`.

    In place of a scenario it takes a config as `RoomsEnv` does, which is how RLlib calls it.
    """

    metadata = {"render_modes": RENDER_MODES, "render_fps": 4}  # noqa: RUF012

    def __init__(self, scenario: AnySource | Mapping[str, Any] = "paper", **options: Any) -> None:
        place = take_place(scenario)
        config = {**scenario} if isinstance(scenario, Mapping) else {"scenario": scenario}
        chosen = Options.of(config | options, "RoomsGym", "scenario")
        self.episodes = OneDay(config.get("scenario", "paper"), chosen, place)
        self.render_mode = chosen.render_mode
        self.observation_space = self.episodes.observation_space
        self.action_space = self.episodes.action_space
        self.state_space = self.episodes.state_space

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        self.episodes.reset(seed, options)
        super().reset(seed=None if seed is None else int(seed))
        return self.episodes.seen_by(self.episodes.agent), self.episodes.info()

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        day = self.episodes
        reward = day.take_turn(action)
        return day.seen_by(day.agent), reward, day.done, False, day.info()
