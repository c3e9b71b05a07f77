"""The trained actor, in NumPy: it needs neither Ray nor PyTorch."""

from collections.abc import Callable
from copy import copy
from functools import cached_property
from typing import Any, NamedTuple, TypeGuard

import numpy as np

from orrl.errors import InputError
from orrl.policies.base import Policy
from orrl.policies.hooks import Hook
from orrl.scenario import Scenario
from orrl.sim import Simulator, build_suite
from orrl.sim.days import without_plan
from orrl.views import DEFAULT_VIEW, Choices, View, view_of


class Weighed(NamedTuple):
    """One turn on each live day."""

    scores: np.ndarray  # of each action, or minus infinity for a masked one
    choices: Choices
    seen: dict[str, np.ndarray]  # the network's inputs


class Sight(NamedTuple):
    """How a network's inputs differ from those of its view."""

    plan: bool = True
    features: Hook | None = None
    feature_count: int = 0

    def shown(self, simulator: Simulator) -> Simulator:
        if self.plan:
            return simulator
        blind = copy(simulator)
        blind.days = without_plan(simulator.days)
        return blind

    def widened(self, seen: np.ndarray, simulator: Simulator) -> np.ndarray:
        """A user's features go first, since networks find the actions' blocks from the end."""
        if self.features is None:
            return seen
        return np.hstack([self.features.columns(simulator, self.feature_count), seen])


USUAL_SIGHT = Sight()


class LearnedPolicy(Policy):
    """Takes the legal action that the network scores highest."""

    view_name = DEFAULT_VIEW
    wait_bias = "head.bias"  # the weights whose first entry is the bias for waiting

    def __init__(
        self,
        weights: dict[str, np.ndarray],
        scenario: Scenario,
        training: dict[str, Any] | None = None,
        name: str = "learned",
        sight: Sight = USUAL_SIGHT,
    ) -> None:
        self.name = name
        self.weights = weights
        self.scenario = scenario
        self.training = training or {}
        self.sight = sight

    @cached_property
    def view(self) -> View:
        """The one that it was trained on."""
        return view_of(build_suite(self.scenario), self.view_name)

    @property
    def fits_any_suite(self) -> bool:
        return self.view_name != DEFAULT_VIEW

    @property
    def width(self) -> int:
        return len(self.weights["first.bias"])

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

    def scores(self, observations: np.ndarray, masks: np.ndarray) -> np.ndarray:
        """The logits, with minus infinity for a masked action."""
        return np.where(masks, self.logits(observations), -np.inf)

    def act(self, observations: np.ndarray, masks: np.ndarray) -> np.ndarray:
        """The action for one observation and mask, or for rows of them."""
        if self.sight.features and np.shape(observations)[-1] == self.view.size:
            raise InputError(
                "This policy also needs your own features, which no environment gives. Play it "
                "with orrl.evaluate, or put their columns before the observation's."
            )
        return self.scores(observations, masks).argmax(axis=-1)

    def impatient(self, by: float) -> "LearnedPolicy":
        """A copy whose score for waiting is lower by this much."""
        bias = self.weights[self.wait_bias].copy()
        bias[0] -= by
        weights = self.weights | {self.wait_bias: bias}
        return type(self)(weights, self.scenario, self.training, sight=self.sight)

    def _look(self, simulator: Simulator) -> tuple[np.ndarray, Choices]:
        shown = self.sight.shown(simulator)
        seen, choices = self.view.look(shown)
        return self.sight.widened(seen, shown), choices

    def weigh(self, simulator: Simulator) -> Weighed:
        seen, choices = self._look(simulator)
        return Weighed(self.scores(seen, choices.masks), choices, {"observation": seen})

    def choose(self, simulator: Simulator) -> np.ndarray:
        scores, choices, _ = self.weigh(simulator)
        return choices.for_kernel(simulator, scores.argmax(axis=1))


def scores_cases(policy: Policy) -> TypeGuard[LearnedPolicy]:
    """Whether it is a network that chooses among cases, and so runs on any suite."""
    return isinstance(policy, LearnedPolicy) and policy.fits_any_suite


class OwnNetworkPolicy(LearnedPolicy):
    """The same for a researcher's own network, which `actor(observations, masks)` runs."""

    def __init__(
        self,
        weights: dict[str, np.ndarray],
        scenario: Scenario,
        actor: Callable[[np.ndarray, np.ndarray], np.ndarray],
        network: dict[str, Any],
        sight: Sight,
    ) -> None:
        super().__init__(weights, scenario, sight=sight)
        self.actor, self.view_name = actor, network.get("view", DEFAULT_VIEW)
        self.network = network  # its class's name, its view, its model_config and its impatience

    @property
    def width(self) -> int:
        return int(self.network["model_config"]["width"])

    def logits(self, observations: np.ndarray) -> np.ndarray:
        every_action = np.ones((*observations.shape[:-1], self.view.action_count), bool)
        return self.scores(observations, every_action)

    def scores(self, observations: np.ndarray, masks: np.ndarray) -> np.ndarray:
        logits = self.actor(np.atleast_2d(observations), np.atleast_2d(masks))
        logits[:, 0] -= self.network["impatience"]
        return np.where(masks, logits.reshape(np.shape(masks)), -np.inf)

    def impatient(self, by: float) -> "OwnNetworkPolicy":
        network = self.network | {"impatience": self.network["impatience"] + by}
        return OwnNetworkPolicy(self.weights, self.scenario, self.actor, network, self.sight)
