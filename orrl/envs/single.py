"""One day at a time, as the single-day adapters need it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from orrl.envs.episodes import AnySource, Episodes
from orrl.envs.options import Options
from orrl.scenario import Scenario


class OneDay(Episodes):
    def __init__(self, scenario: AnySource, options: Options, place: Sequence[int]) -> None:
        super().__init__(scenario, options, place)
        self.agents = [f"room_{room}" for room in range(self.source.suite.rooms)]

    def _moved(self) -> None:
        super()._moved()
        self.action_space.legal = self.masks[0]

    @property
    def done(self) -> bool:
        return bool(self.over[0])

    @property
    def agent(self) -> str:
        """Whose turn it is. On a day with no choice to make, the first room waits once."""
        return self.agents[max(0, self.simulator.state.progress["room"][0])]

    def seen_by(self, agent: str) -> Any:
        """A room that is not on turn sees nothing, and can only wait."""
        seen, mask = self.observations()[0].copy(), self.masks[0]
        if agent != self.agent:
            seen, mask = np.zeros_like(seen), self.only_waiting
        return self.shown(seen, mask)

    def info(self) -> dict[str, Any]:
        info: dict[str, Any] = {"masked_actions": int(self.masked_actions[0])}
        if self.options.flat:
            info["action_mask"] = self.masks[0].astype(np.int8)
        if self.done:
            info["day_reward"] = float(self.day_rewards[0])
        return info

    def take_turn(self, action: Any) -> float:
        """Gives what the team earned by it."""
        # Gymnasium's checker draws an action, resets, and only then takes it.
        earned, _ = self.act(action, forgive=action is self.action_space.last_drawn)
        return float(earned[0])


class OneDayEnv:
    """What those adapters offer beside their own interfaces."""

    episodes: OneDay

    @property
    def scenario(self) -> Scenario:
        return self.episodes.source.scenario

    def action_masks(self) -> np.ndarray:
        """True for each legal action of the room on turn."""
        return self.episodes.masks[0].copy()

    def state(self) -> np.ndarray:
        """What only a critic may see: it includes true durations and later arrivals."""
        return self.episodes.states()[0]

    def schedule(self) -> Any:
        """The last finished day, as a DataFrame with the columns of cases.parquet."""
        from orrl.envs.display import schedule

        return schedule(self.episodes)

    def render(self) -> Any:
        """A Gantt chart of the day so far: text, unless `render_mode` says otherwise."""
        from orrl.envs.display import render

        return render(self.episodes)

    def close(self) -> None:
        """There is nothing to release."""
