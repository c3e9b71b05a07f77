"""The actor and the critic in PyTorch. `policies/network.py` runs the same actor in NumPy."""

import torch
from torch import nn

WAIT_BIAS = -2.0  # an untrained policy that waits often learns slowly


def has_fast_bfloat16() -> bool:
    return torch.cpu._is_avx512_bf16_supported() or torch.cpu._is_amx_tile_supported()


class _Layer(nn.Linear):
    """Computes in the precision of its input."""

    def __init__(self, inputs: int, outputs: int, gain: float) -> None:
        super().__init__(inputs, outputs)
        nn.init.orthogonal_(self.weight, gain)
        nn.init.zeros_(self.bias)

    def forward(self, inputs: torch.Tensor) -> torch.Tensor:
        return nn.functional.linear(
            inputs, self.weight.to(inputs.dtype), self.bias.to(inputs.dtype)
        )


class _Trunk(nn.Module):
    def __init__(self, inputs: int, width: int, bfloat16: bool) -> None:
        super().__init__()
        self.first, self.second = _Layer(inputs, width, 1.0), _Layer(width, width, 2**0.5)
        self._bfloat16 = bfloat16

    def _lowered(self, inputs: torch.Tensor) -> torch.Tensor:
        # Only in learning: rollouts come in every size, and bfloat16 compiles a kernel for each.
        return inputs.bfloat16() if self._bfloat16 and torch.is_grad_enabled() else inputs

    def _summary(self, inputs: torch.Tensor) -> torch.Tensor:
        return self.second(self.first(inputs).relu_()).relu_()


class Actor(_Trunk):
    """Scores each action from a summary of the suite, plus a small network that all types share."""

    def __init__(
        self, inputs: int, types: int, type_features: int, width: int, bfloat16: bool
    ) -> None:
        super().__init__(inputs, width, bfloat16)
        narrow = max(1, width // 2)
        self.head = _Layer(width, 1 + types, 0.01)
        self.head.bias.data[0] = WAIT_BIAS
        self.type_in, self.context = _Layer(type_features, narrow, 1.0), _Layer(width, narrow, 0.5)
        self.type_bias = nn.Parameter(0.3 * torch.randn(types, narrow))
        self.type_out = nn.Parameter(0.001 * torch.randn(narrow))

    def forward(self, observations: torch.Tensor) -> torch.Tensor:
        observations = self._lowered(observations)
        summary = self._summary(observations)
        types, features = len(self.type_bias), self.type_in.in_features
        blocks = observations[:, -types * features :].reshape(-1, types, features)
        shared = (
            self.type_in(blocks) + self.context(summary)[:, None] + self.type_bias.to(summary.dtype)
        )
        scores = shared.relu_() @ self.type_out.to(summary.dtype)
        return self.head(summary.float()) + nn.functional.pad(scores, (1, 0))


class Critic(_Trunk):
    """The team's reward still to come, as a correction to the worth of the cases left."""

    def __init__(self, inputs: int, width: int, bfloat16: bool) -> None:
        super().__init__(inputs, width, bfloat16)
        self.head = _Layer(width, 3, 0.1)

    def forward(
        self, inputs: torch.Tensor, worth: torch.Tensor, shortfall: torch.Tensor
    ) -> torch.Tensor:
        offset, kept, lost = self.head(self._summary(self._lowered(inputs)).float()).unbind(1)
        # Idle time costs something from the start, or an untrained critic teaches rooms to wait.
        return offset + worth * (1 + 0.03 * kept) - shortfall * 0.1 * (1 + lost)
