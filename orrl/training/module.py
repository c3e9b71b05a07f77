"""The shared policy as RLlib trains it: a masked actor and a centralised critic."""

from typing import Any

import numpy as np
import torch
from ray.rllib.core.columns import Columns
from ray.rllib.core.rl_module.apis import ValueFunctionAPI
from ray.rllib.core.rl_module.torch import TorchRLModule
from torch import nn

from orrl.sim.hidden import FUTURE_WORTH, QUEUED_WORTH
from orrl.training.distribution import LazyCategorical

POLICY_ID = "rooms"
MASKED = -1e9  # not -inf, whose entropy is NaN
WAIT_BIAS = -2.0  # an untrained policy that waits often learns slowly


def has_fast_bfloat16() -> bool:
    return torch.cpu._is_avx512_bf16_supported() or torch.cpu._is_amx_tile_supported()


class _Network(nn.Module):
    """Two hidden layers, in `precision`, under a head that is always float32."""

    def __init__(
        self, inputs: int, width: int, outputs: int, gain: float, precision: torch.dtype
    ) -> None:
        super().__init__()
        self.precision = precision
        self.first, self.second = nn.Linear(inputs, width), nn.Linear(width, width)
        self.head = nn.Linear(width, outputs)
        for layer, scale in ((self.first, 1.0), (self.second, 2**0.5), (self.head, gain)):
            nn.init.orthogonal_(layer.weight, scale)
            nn.init.zeros_(layer.bias)

    def forward(self, inputs: torch.Tensor) -> torch.Tensor:
        # Rollouts stay in float32: their batches come in every size, and bfloat16 compiles for each.
        kind = self.precision if torch.is_grad_enabled() else torch.float32
        hidden = inputs.to(kind)
        for layer in (self.first, self.second):
            hidden = nn.functional.linear(
                hidden, layer.weight.to(kind), layer.bias.to(kind)
            ).relu_()
        return self.head(hidden.float())


class RoomsModule(TorchRLModule, ValueFunctionAPI):
    def setup(self) -> None:
        seen = self.observation_space["observation"].shape[0]
        self.foresight = self.model_config["critic_foresight"]
        hidden = self.observation_space["state"].shape[0] if self.foresight else 0
        width = self.model_config["width"]
        precision = torch.bfloat16 if self.model_config["bfloat16"] else torch.float32
        self.actor = _Network(seen, width, self.action_space.n, 0.01, precision)
        self.critic = _Network(seen + max(0, hidden - 2), width, 1, 0.1, precision)
        self.actor.get_parameter("head.bias").data[0] = WAIT_BIAS
        self.action_dist_cls = LazyCategorical

    def _forward(self, batch: dict[str, Any], **kwargs: Any) -> dict[str, torch.Tensor]:
        seen = batch[Columns.OBS]
        logits = self.actor(seen["observation"])
        return {Columns.ACTION_DIST_INPUTS: logits.masked_fill(seen["action_mask"] == 0, MASKED)}

    def compute_values(self, batch: dict[str, Any], embeddings: Any = None) -> torch.Tensor:
        """The team's reward still to come: a correction to the worth of the cases left."""
        inputs, state = batch[Columns.OBS]["observation"], batch[Columns.OBS]["state"]
        baseline = state[:, QUEUED_WORTH]
        if self.foresight:
            inputs = torch.cat([inputs, state[:, :QUEUED_WORTH]], dim=1)
            baseline = baseline + state[:, FUTURE_WORTH]
        return self.critic(inputs).squeeze(1) + baseline


def actor_weights(state: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The part of a module's state that a `LearnedPolicy` needs."""
    return {
        name.removeprefix("actor."): np.array(value)
        for name, value in state.items()
        if name.startswith("actor.")
    }
