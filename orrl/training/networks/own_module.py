"""A researcher's own RLModule, checked, masked and kept from the future."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from ray.rllib.core.columns import Columns
from ray.rllib.core.rl_module.torch import TorchRLModule

from orrl import cluster
from orrl.envs.episodes import view_spaces
from orrl.errors import InputError
from orrl.imports import imported, packed, unpacked
from orrl.policies.network import LearnedPolicy, OwnNetworkPolicy, Sight
from orrl.scenario import Scenario
from orrl.sim import build_suite
from orrl.training.networks.module import MaskedModule, weights_of
from orrl.views import DEFAULT_VIEW, view_of

LOGITS = Columns.ACTION_DIST_INPUTS


def for_actor(seen: dict[str, torch.Tensor]) -> dict[str, Any]:
    return {Columns.OBS: {key: seen[key] for key in ("observation", "action_mask")}}


@dataclass(frozen=True)
class OwnNetwork:
    """The class that a user gave. It travels to workers even if they could not import it."""

    cls: type[TorchRLModule]

    @property
    def name(self) -> str:
        return f"{self.cls.__module__}:{self.cls.__qualname__}"

    def __deepcopy__(self, memo: object) -> "OwnNetwork":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return unpacked, (OwnNetwork, *packed(self.cls))

    def build(self, seen: spaces.Dict, model_config: dict[str, Any]) -> TorchRLModule:
        actions: spaces.Discrete = spaces.Discrete(spaces.flatdim(seen["action_mask"]))
        with cluster.quietly():  # RLlib warns of a deprecated call that it makes itself
            return self.cls(
                observation_space=seen, action_space=actions, model_config={**model_config}
            )

    def policy(
        self,
        weights: dict[str, np.ndarray],
        scenario: Scenario,
        network: dict[str, Any],
        sight: Sight,
    ) -> OwnNetworkPolicy:
        with torch.random.fork_rng([]):
            space = module_space(scenario, network.get("view", DEFAULT_VIEW), sight.feature_count)
            module = self.build(space, network["model_config"]).eval()
        module.load_state_dict({name: torch.tensor(value) for name, value in weights.items()})

        @torch.no_grad()
        def actor(observations: np.ndarray, masks: np.ndarray) -> np.ndarray:
            seen = {
                "observation": torch.tensor(observations, dtype=torch.float32),
                "action_mask": torch.tensor(masks, dtype=torch.int8),
            }
            return module.forward_exploration(for_actor(seen))[LOGITS].float().numpy().copy()

        return OwnNetworkPolicy(weights, scenario, actor, network, sight)


def own_network(given: type | str) -> OwnNetwork:
    """From a class, or package.module:Class."""
    cls = imported(given) if isinstance(given, str) else given
    if not (isinstance(cls, type) and issubclass(cls, TorchRLModule)):
        raise InputError(
            f"module: {given!r:.100} is not a subclass of RLlib's TorchRLModule. Give the class "
            "itself, as in examples/own_network.py."
        )
    return OwnNetwork(cls)


def module_space(
    scenario: Scenario, view: str = DEFAULT_VIEW, own_features: int = 0
) -> spaces.Dict:
    return spaces.Dict(dict(view_spaces(view_of(build_suite(scenario), view), own_features)))


class OwnModule(MaskedModule):
    """The actor's forward passes never receive `state`. `compute_values` does."""

    def setup(self) -> None:
        super().setup()
        self._own: OwnNetwork = self.model_config["own"]
        self._told = {"width": self.model_config["width"]}
        self.network = self._own.build(self.observation_space, self._told)

    def _forward(self, batch: dict[str, Any], **kwargs: Any) -> dict[str, torch.Tensor]:
        seen = batch[Columns.OBS]
        return self.masked(self.network.forward_exploration(for_actor(seen))[LOGITS], seen)

    def _forward_train(self, batch: dict[str, Any], **kwargs: Any) -> dict[str, torch.Tensor]:
        seen = batch[Columns.OBS]
        outputs = self.network.forward_train(for_actor(seen))
        return outputs | self.masked(outputs[LOGITS], seen)

    def compute_values(self, batch: dict[str, Any], embeddings: Any = None) -> torch.Tensor:
        return self.network.compute_values({Columns.OBS: {**batch[Columns.OBS]}}, embeddings)

    def policy(self, scenario: Scenario) -> OwnNetworkPolicy:
        about = {"class": self._own.name, "model_config": self._told, "impatience": 0.0}
        return self._own.policy(
            weights_of(self.network), scenario, about | {"view": self.view_name}, self.sight
        )

    def adopt(self, policy: LearnedPolicy) -> None:
        self.network.load_state_dict({name: torch.tensor(v) for name, v in policy.weights.items()})
