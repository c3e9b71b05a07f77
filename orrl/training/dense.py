"""Three dense layers with ReLU between them, as one step of PyTorch's graph.

Layers this narrow spend as long on biases, ReLU and their gradients as on the products. Here each
of those is one pass over the rows, in place.
"""

from typing import Any

import numpy as np
import torch
from torch import nn

from orrl.sim.jit import vectorised

_ZERO = np.float32(0)


@vectorised
def activate(sums: np.ndarray, bias: np.ndarray) -> None:
    for row in sums:
        for unit in range(len(bias)):
            row[unit] = max(row[unit] + bias[unit], _ZERO)


@vectorised
def _pass_back(slopes: np.ndarray, active: np.ndarray) -> np.ndarray:
    """Take `slopes` back through ReLU, and give those of the bias."""
    by_bias = np.zeros(slopes.shape[1], np.float32)
    for row in range(len(slopes)):
        ours, outputs = slopes[row], active[row]
        for unit in range(len(by_bias)):
            ours[unit] = slope = ours[unit] * np.float32(outputs[unit] > 0)
            by_bias[unit] += slope
    return by_bias


class _Dense(torch.autograd.Function):
    @staticmethod
    def forward(saved: Any, inputs: list[torch.Tensor], *layers: torch.Tensor) -> torch.Tensor:
        first, first_bias, second, second_bias, last, last_bias = layers
        # A product for each input, which spares joining them.
        shares = first.split([part.shape[1] for part in inputs], dim=1)
        lower = inputs[0] @ shares[0].t()
        for part, share in zip(inputs[1:], shares[1:], strict=True):
            lower.addmm_(part, share.t())
        activate(lower.numpy(), first_bias.detach().numpy())
        upper = lower @ second.t()
        activate(upper.numpy(), second_bias.detach().numpy())
        saved.held = inputs, lower, upper, second, last
        return torch.addmm(last_bias, upper, last.t())

    @staticmethod
    def backward(saved: Any, *slopes: torch.Tensor) -> tuple[torch.Tensor | None, ...]:
        (inputs, lower, upper, second, last), (by_outputs,) = saved.held, slopes
        by_upper = by_outputs @ last
        by_second_bias = _pass_back(by_upper.numpy(), upper.numpy())
        by_lower = by_upper @ second
        by_first_bias = _pass_back(by_lower.numpy(), lower.numpy())
        return (
            None,
            torch.cat([by_lower.t() @ part for part in inputs], dim=1),
            torch.from_numpy(by_first_bias),
            by_upper.t() @ lower,
            torch.from_numpy(by_second_bias),
            by_outputs.t() @ upper,
            by_outputs.sum(0),
        )


def fused_dense(inputs: list[torch.Tensor], *layers: torch.Tensor) -> torch.Tensor:
    """For float32 on the CPU. `inputs` stand side by side; `layers` alternate weight and bias."""
    return _Dense.apply(inputs, *layers)


def plain_dense(inputs: list[torch.Tensor], *layers: torch.Tensor) -> torch.Tensor:
    """The same on any device. The hidden layers compute in the precision of the inputs."""
    rows = torch.cat(inputs, dim=1)
    for weight, bias in (layers[:2], layers[2:4]):
        rows = nn.functional.linear(rows, weight.to(rows.dtype), bias.to(rows.dtype)).relu_()
    return nn.functional.linear(rows.float(), *layers[4:])
