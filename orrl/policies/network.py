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
        """Unmasked scores [rows, 1 + types], or [1 + types] for one observation."""
        summary = np.maximum(self._layer("first", observations), 0)
        summary = np.maximum(self._layer("second", summary), 0)
        types, features = len(self.weights["type_bias"]), self.weights["type_in.weight"].shape[1]
        blocks = observations[..., -types * features :].reshape(-1, features)
        shared = self._layer("type_in", blocks).reshape(*summary.shape[:-1], types, -1)
        shared += self._layer("context", summary)[..., None, :]
        shared += self.weights["type_bias"]
        logits = self._layer("head", summary)
        logits[..., 1:] += np.maximum(shared, 0, out=shared) @ self.weights["type_out"]
        return logits

    def act(self, observations: np.ndarray, masks: np.ndarray) -> np.ndarray:
        """The action for one observation and mask, or for rows of them."""
        return np.where(masks, self.logits(observations), -np.inf).argmax(axis=-1)

    def choose(self, simulator: Simulator) -> np.ndarray:
        return self.act(simulator.observations(), simulator.masks())
