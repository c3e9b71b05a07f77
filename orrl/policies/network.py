"""The trained actor, in NumPy: it needs neither Ray nor PyTorch."""

from typing import Any

import numpy as np

from orrl.policies.base import Policy
from orrl.scenario import Scenario
from orrl.sim import Simulator


class LearnedPolicy(Policy):
    """Takes the legal action that the network scores highest."""

    def __init__(
        self,
        weights: dict[str, np.ndarray],
        scenario: Scenario,
        training: dict[str, Any] | None = None,
        name: str = "learned",
    ) -> None:
        self.name = name
        self.weights = weights
        self.scenario = scenario
        self.training = training or {}

    def _layer(self, name: str, inputs: np.ndarray) -> np.ndarray:
        return inputs @ self.weights[f"{name}.weight"].T + self.weights[f"{name}.bias"]

    def logits(self, observations: np.ndarray) -> np.ndarray:
        """Unmasked scores [rows, 1 + types]."""
        hidden = np.maximum(self._layer("first", observations), 0)
        hidden = np.maximum(self._layer("second", hidden), 0)
        return self._layer("head", hidden)

    def act(self, observations: np.ndarray, masks: np.ndarray) -> np.ndarray:
        """The action for one observation and mask, or for rows of them."""
        return np.where(masks, self.logits(observations), -np.inf).argmax(axis=-1)

    def choose(self, simulator: Simulator) -> np.ndarray:
        return self.act(simulator.observations(), simulator.masks())
