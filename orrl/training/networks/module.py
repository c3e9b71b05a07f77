"""The shared policy as RLlib trains it: a masked actor and a centralised critic."""

from copy import deepcopy
from functools import cached_property
from typing import Any

import numpy as np
import torch
from ray.rllib.core.columns import Columns
from ray.rllib.core.distribution.torch.torch_distribution import TorchCategorical
from ray.rllib.core.rl_module.apis import ValueFunctionAPI
from ray.rllib.core.rl_module.torch import TorchRLModule

from orrl.internals import require_names
from orrl.policies import LearnedPolicy
from orrl.policies.case_network import CasePolicy
from orrl.policies.each_room import EachRoom
from orrl.policies.network import Sight
from orrl.scenario import Scenario
from orrl.training.networks.case_networks import CaseActor, CaseCritic, packed
from orrl.training.networks.type_networks import Actor, Critic
from orrl.training.networks.type_scores import type_scores
from orrl.views.cases import CONTEXT_SIZE
from orrl.views.critic import SHORTFALL, WORTH

POLICY_ID = "rooms"
MASKED = -1e9  # not -inf, whose entropy is NaN


class _ForTheLoss(TorchCategorical):
    """All that PPO's loss asks, in fewer operations than PyTorch's own class takes."""

    def __init__(self, logits: torch.Tensor) -> None:
        self.logits = logits

    @classmethod
    def from_logits(cls, logits: torch.Tensor, **kwargs: Any) -> "_ForTheLoss":
        return cls(logits)

    @cached_property
    def _logs(self) -> torch.Tensor:
        # [actions, rows], since PyTorch is slow along a short last axis.
        return self.logits.t().contiguous().log_softmax(0)

    def logp(self, value: torch.Tensor, **kwargs: Any) -> torch.Tensor:
        return self._logs.gather(0, value.long()[None]).squeeze(0)

    def entropy(self) -> torch.Tensor:
        return -(self._logs.exp() * self._logs).sum(0)


class MaskedModule(TorchRLModule, ValueFunctionAPI):
    """What the trainer needs of a network, be it ours or a researcher's."""

    def setup(self) -> None:
        require_names(TorchRLModule, "_forward", "_forward_train")
        self.action_dist_cls = TorchCategorical
        self.view_name: str = self.model_config["view"]
        self.sight: Sight = self.model_config["sight"]

    def get_train_action_dist_cls(self) -> type[TorchCategorical]:
        return _ForTheLoss

    @staticmethod
    def masked(logits: torch.Tensor, seen: dict[str, torch.Tensor]) -> dict[str, torch.Tensor]:
        return {Columns.ACTION_DIST_INPUTS: logits.masked_fill(seen["action_mask"] == 0, MASKED)}

    def policy(self, scenario: Scenario) -> LearnedPolicy:
        """A copy of the actor as it stands."""
        raise NotImplementedError

    def adopt(self, policy: LearnedPolicy) -> None:
        """Take on a policy's weights, to train it further."""
        raise NotImplementedError


class _BuiltIn(MaskedModule):
    """One actor for all rooms, or a list with one for each."""

    kind: type[LearnedPolicy]

    def _for_the_rooms(self, actor: torch.nn.Module) -> Any:
        """Copies, so that a seed begins from the same weights either way."""
        rooms = self.model_config["separate_rooms"]
        return torch.nn.ModuleList(deepcopy(actor) for _ in range(rooms)) if rooms else actor

    def _logits(self, actor: torch.nn.Module, seen: dict[str, torch.Tensor]) -> torch.Tensor:
        return actor(seen["observation"])

    def _forward(self, batch: dict[str, Any], **kwargs: Any) -> dict[str, torch.Tensor]:
        seen = batch[Columns.OBS]
        if not isinstance(self.actor, torch.nn.ModuleList):
            return self.masked(self._logits(self.actor, seen), seen)
        logits = seen["observation"].new_empty(seen["action_mask"].shape)
        for room, actor in enumerate(self.actor):
            rows = (seen["room"] == room).nonzero()[:, 0]
            logits[rows] = self._logits(actor, {"observation": seen["observation"][rows]})
        return self.masked(logits, seen)

    def policy(self, scenario: Scenario) -> LearnedPolicy:
        whole = self.kind(weights_of(self.actor), scenario, sight=self.sight)
        return EachRoom.of(whole) if isinstance(self.actor, torch.nn.ModuleList) else whole

    def adopt(self, policy: LearnedPolicy) -> None:
        self.actor.load_state_dict({name: torch.tensor(v) for name, v in policy.weights.items()})


class FusedPolicy(LearnedPolicy):
    """Faster, for training's many days. It takes only rows of observations, and must compile."""

    @cached_property
    def _arranged(self) -> list[np.ndarray]:
        named = self.weights
        last = [
            np.concatenate([named[f"{layer}.{part}"] for layer in ("context", "head")])
            for part in ("weight", "bias")
        ]
        products = named["first.weight"], named["second.weight"], last[0], named["type_in.weight"]
        shared_bias = named["type_bias"] + named["type_in.bias"]
        return [*(weight.T.copy() for weight in products), last[1], shared_bias]

    def logits(self, observations: np.ndarray) -> np.ndarray:
        first, second, last, shared, last_bias, shared_bias = self._arranged
        summary = observations
        for weight, name in ((first, "first.bias"), (second, "second.bias")):
            summary = summary @ weight
            summary += self.weights[name]
            np.maximum(summary, 0, out=summary)
        context = summary @ last
        context += last_bias
        return type_scores(observations, context, shared, shared_bias, self.weights["type_out"])


class RoomsModule(_BuiltIn):
    kind = FusedPolicy

    def setup(self) -> None:
        super().setup()
        seen, hidden = (self.observation_space[key].shape[0] for key in ("observation", "state"))
        about, types = self.model_config, int(self.action_space.n) - 1
        actor = Actor(seen, types, about["type_features"], about["width"], about["bfloat16"])
        self.actor = self._for_the_rooms(actor)
        self.critic = Critic(seen + hidden - 2, about["width"], about["bfloat16"])

    def compute_values(self, batch: dict[str, Any], embeddings: Any = None) -> torch.Tensor:
        seen, state = batch[Columns.OBS]["observation"], batch[Columns.OBS]["state"]
        return self.critic([seen, state[:, :WORTH]], state[:, WORTH], state[:, SHORTFALL])


class CasesModule(_BuiltIn):
    kind = CasePolicy

    def setup(self) -> None:
        super().setup()
        sizes = self.model_config["width"], self.sight.feature_count
        self.actor, self.critic = self._for_the_rooms(CaseActor(*sizes)), CaseCritic(*sizes)

    def compute_values(self, batch: dict[str, Any], embeddings: Any = None) -> torch.Tensor:
        seen, size = batch[Columns.OBS], self.sight.feature_count + CONTEXT_SIZE
        context = seen["context"] if "context" in seen else seen["observation"][:, :size]
        return self.critic(context, seen["state"])

    def _logits(self, actor: torch.nn.Module, seen: dict[str, torch.Tensor]) -> torch.Tensor:
        return actor(packed(seen))


MODULES = {"types": RoomsModule, "cases": CasesModule}


def weights_of(network: torch.nn.Module) -> dict[str, np.ndarray]:
    return {name: value.cpu().numpy().copy() for name, value in network.state_dict().items()}
