"""One day at a time, as both adapters need it."""

import numpy as np
from gymnasium import spaces

from orrl.sim import DaySource, Simulator, Stream
from orrl.sim.features import FEATURE_LIMIT
from orrl.sim.hidden import hidden_size
from orrl.sim.observe import observation_size

_DRAWN_AT_ONCE = 16


class Episodes:
    """Plays the days of one seed in order."""

    def __init__(self, source: DaySource, seed: int = 0, stream: Stream = Stream.TEST) -> None:
        self.source, self.seed, self.stream = source, seed, stream
        self.next_day = 0
        self.agents = [f"room_{room}" for room in range(source.suite.rooms)]
        self._drawn = range(0)
        suite = source.suite
        self.action_space: spaces.Discrete = spaces.Discrete(1 + len(suite.types))
        self.actor_spaces: dict[str, spaces.Space] = {
            "observation": spaces.Box(-FEATURE_LIMIT, FEATURE_LIMIT, (observation_size(suite),)),
            "action_mask": spaces.Box(0, 1, (1 + len(suite.types),), np.int8),
        }
        self.hidden_space = spaces.Box(-np.inf, np.inf, (hidden_size(suite),))

    def begin(self, seed: int | None = None, day: int | None = None) -> None:
        """Start the next day, or the first of a new seed, or the day asked for."""
        if seed is not None:
            self.seed, self.next_day, self._drawn = seed, 0, range(0)
        day = self.next_day if day is None else day
        if day not in self._drawn:
            self._drawn = range(day, day + _DRAWN_AT_ONCE)
            self._days = self.source.draw(self.seed, self._drawn, self.stream)
        self.simulator = Simulator(self.source.suite, self._days.select([day - self._drawn.start]))
        self.next_day = day + 1
        self.reward = 0.0

    @property
    def done(self) -> bool:
        return self.simulator.done

    @property
    def agent(self) -> str:
        """Whose turn it is. On a day with no choice to make, the first room waits once."""
        return self.agents[max(0, self.simulator.state.progress["room"][0])]

    def view(self, agent: str) -> dict[str, np.ndarray]:
        """A room that is not on turn sees nothing, and can only wait."""
        if self.done or agent != self.agent:
            blank = {
                key: np.zeros(box.shape or (), box.dtype) for key, box in self.actor_spaces.items()
            }
            blank["action_mask"][0] = 1
            return blank
        return {
            "observation": self.simulator.observations()[0],
            "action_mask": self.simulator.masks()[0].astype(np.int8),
        }

    def hidden(self) -> np.ndarray:
        if self.done:
            return np.zeros(self.hidden_space.shape, np.float32)
        return self.simulator.hidden()[0]

    def act(self, action: int) -> float:
        """Take the turn, and return what the team earned by it."""
        if not self.done:
            self.simulator.step(np.array([action]))
        before, self.reward = self.reward, float(self.simulator.rewards[0])
        return self.reward - before
