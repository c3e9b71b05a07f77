"""The shared policy as RLlib trains it: a masked actor and a centralised critic."""

from typing import Any

import numpy as np
import torch
from ray.rllib.core.columns import Columns
from ray.rllib.core.rl_module.apis import ValueFunctionAPI
from ray.rllib.core.rl_module.torch import TorchRLModule

from orrl.sim.hidden import SHORTFALL, WORTH
from orrl.training.distribution import LazyCategorical
from orrl.training.networks import Actor, Critic

POLICY_ID = "rooms"
MASKED = -1e9  # not -inf, whose entropy is NaN


class RoomsModule(TorchRLModule, ValueFunctionAPI):
    def setup(self) -> None:
        seen, hidden = (self.observation_space[key].shape[0] for key in ("observation", "state"))
        about, types = self.model_config, int(self.action_space.n) - 1
        self.actor = Actor(seen, types, about["type_features"], about["width"], about["bfloat16"])
        self.critic = Critic(seen + hidden - 2, about["width"], about["bfloat16"])
        self.action_dist_cls = LazyCategorical

    def _forward(self, batch: dict[str, Any], **kwargs: Any) -> dict[str, torch.Tensor]:
        seen = batch[Columns.OBS]
        logits = self.actor(seen["observation"])
        return {Columns.ACTION_DIST_INPUTS: logits.masked_fill(seen["action_mask"] == 0, MASKED)}

    def compute_values(self, batch: dict[str, Any], embeddings: Any = None) -> torch.Tensor:
        seen, state = batch[Columns.OBS]["observation"], batch[Columns.OBS]["state"]
        inputs = torch.cat([seen, state[:, :WORTH]], dim=1)
        return self.critic(inputs, state[:, WORTH], state[:, SHORTFALL])


def actor_weights(state: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The part of a module's state that a `LearnedPolicy` needs."""
    return {
        name.removeprefix("actor."): np.array(value)
        for name, value in state.items()
        if name.startswith("actor.")
    }
