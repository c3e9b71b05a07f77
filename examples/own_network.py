"""An actor and a critic of your own. From this folder:

orrl train --module own_network:Plain --out runs/plain
orrl evaluate --module own_network:Plain --policy runs/plain
"""

from typing import Any

import torch
from ray.rllib.core.rl_module.apis import ValueFunctionAPI
from ray.rllib.core.rl_module.torch import TorchRLModule
from torch import nn


def layers(inputs: int, width: int, outputs: int) -> nn.Module:
    hidden = nn.Linear(inputs, width), nn.Tanh(), nn.Linear(width, width), nn.Tanh()
    return nn.Sequential(*hidden, nn.Linear(width, outputs))


class Plain(TorchRLModule, ValueFunctionAPI):
    def setup(self) -> None:
        seen, state = (self.observation_space[key].shape[0] for key in ("observation", "state"))
        self.actor = layers(seen, self.model_config["width"], self.action_space.n)
        self.critic = layers(seen + state, self.model_config["width"], 1)

    def _forward(self, batch: dict[str, Any], **kwargs: Any) -> dict[str, torch.Tensor]:
        """A logit for each action. orrl masks them."""
        return {"action_dist_inputs": self.actor(batch["obs"]["observation"])}

    def compute_values(self, batch: dict[str, Any], embeddings: Any = None) -> torch.Tensor:
        """`state` ends with the worth of the cases left, and the part that there is no time for."""
        seen, state = batch["obs"]["observation"], batch["obs"]["state"]
        inputs = torch.cat([seen, state.clamp(-10, 10)], dim=1)
        return state[:, -2] - state[:, -1] + self.critic(inputs)[:, 0]
