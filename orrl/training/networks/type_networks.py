"""The actor and the critic in PyTorch. `policies/network.py` runs the same actor in NumPy."""

import torch
from torch import nn

from orrl.internals import require_names
from orrl.training.networks.type_scores import TypeScores, plain_type_scores

WAIT_BIAS = -2.0  # an untrained policy that waits often learns slowly


def has_fast_bfloat16() -> bool:
    require_names(torch.cpu, "_is_avx512_bf16_supported", "_is_amx_tile_supported")
    return torch.cpu._is_avx512_bf16_supported() or torch.cpu._is_amx_tile_supported()


def layer(inputs: int, outputs: int, gain: float) -> nn.Linear:
    layer = nn.Linear(inputs, outputs)
    nn.init.orthogonal_(layer.weight, gain)
    nn.init.zeros_(layer.bias)
    return layer


class Trunk(nn.Module):
    def __init__(self, inputs: int, width: int, bfloat16: bool) -> None:
        super().__init__()
        self.first, self.second = layer(inputs, width, 1.0), layer(width, width, 2**0.5)
        self._bfloat16 = bfloat16

    def summary(self, *inputs: torch.Tensor) -> torch.Tensor:
        """What the two hidden layers make of the inputs, side by side."""
        # Only in learning: rollouts come in every size, and bfloat16 compiles a kernel for each.
        precision = torch.bfloat16 if self._bfloat16 and torch.is_grad_enabled() else torch.float32
        parts = [part.to(precision) for part in inputs]
        rows = torch.cat(parts, dim=1) if len(parts) > 1 else parts[0]
        for hidden in (self.first, self.second):
            weight, bias = hidden.weight.to(precision), hidden.bias.to(precision)
            rows = nn.functional.linear(rows, weight, bias).relu_()
        return rows.float()


class Actor(Trunk):
    """Scores each action from a summary of the suite, plus a small network that all types share."""

    def __init__(
        self, inputs: int, types: int, type_features: int, width: int, bfloat16: bool
    ) -> None:
        super().__init__(inputs, width, bfloat16)
        narrow = max(1, width // 2)
        self.head = layer(width, 1 + types, 0.01)
        self.head.bias.data[0] = WAIT_BIAS
        self.type_in, self.context = layer(type_features, narrow, 1.0), layer(width, narrow, 0.5)
        self.type_bias = nn.Parameter(0.3 * torch.randn(types, narrow))
        self.type_out = nn.Parameter(0.001 * torch.randn(narrow))

    def forward(self, observations: torch.Tensor) -> torch.Tensor:
        context, head = self.context, self.head
        both = torch.cat([context.weight, head.weight]), torch.cat([context.bias, head.bias])
        can_fuse = observations.is_cpu and not observations.requires_grad
        return (TypeScores.apply if can_fuse else plain_type_scores)(
            observations,
            nn.functional.linear(self.summary(observations), *both),
            self.type_in.weight.t(),
            self.type_bias + self.type_in.bias,
            self.type_out,
        )


class Critic(Trunk):
    """The team's reward still to come, as a correction to the worth of the cases left."""

    def __init__(self, inputs: int, width: int, bfloat16: bool) -> None:
        super().__init__(inputs, width, bfloat16)
        self.head = layer(width, 3, 0.1)

    def forward(
        self, inputs: list[torch.Tensor], worth: torch.Tensor, shortfall: torch.Tensor
    ) -> torch.Tensor:
        with torch.no_grad():
            weights = torch.stack([torch.ones_like(worth), 0.03 * worth, -0.1 * shortfall], dim=1)
        # An offset, and corrections to both terms. Idle time costs something from the start, or
        # an untrained critic teaches rooms to wait.
        corrections = self.head(self.summary(*inputs))
        return (corrections * weights).sum(1) + (worth + weights[:, 2])
