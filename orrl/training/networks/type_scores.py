"""The actor's small network that all types share, compiled, with its gradients.

Its matrices are so thin that PyTorch spends most of its time moving their results about. Fused
into one loop whose sizes the compiler knows, it costs a small part of that.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import torch

from orrl.sim.jit import vectorised

_ZERO = np.float32(0)


class _Loops(NamedTuple):
    forward: Callable[..., None]
    backward: Callable[..., None]


@cache
def _loops(features: int, units: int) -> _Loops:
    """`weights` is [features, units], flattened. An observation ends with a block for each type.

    A row of `context` has the summary's share of each unit, and then of each action's logit.
    The loops fill their callers' arrays: to return one, Numba calls Python, where Ctrl-C would
    become a SystemError.
    """

    @vectorised
    def forward(
        seen: np.ndarray,
        context: np.ndarray,
        weights: np.ndarray,
        bias: np.ndarray,
        out: np.ndarray,
        scores: np.ndarray,
    ) -> None:
        first = seen.shape[1] - len(bias) * features
        for row in range(len(seen)):
            scores[row, 0] = context[row, units]
            for kind in range(len(bias)):
                block, score = seen[row, first + kind * features :], _ZERO
                for unit in range(units):
                    total = context[row, unit] + bias[kind, unit]
                    for feature in range(features):
                        total += block[feature] * weights[feature * units + unit]
                    score += max(total, _ZERO) * out[unit]
                scores[row, 1 + kind] = context[row, units + 1 + kind] + score

    @vectorised
    def backward(
        by_scores: np.ndarray,
        seen: np.ndarray,
        context: np.ndarray,
        weights: np.ndarray,
        bias: np.ndarray,
        out: np.ndarray,
        gradients: tuple[np.ndarray, ...],
    ) -> None:
        first = seen.shape[1] - len(bias) * features
        by_context, by_weights, by_bias, by_out = gradients
        for row in range(len(seen)):
            for action in range(1 + len(bias)):
                by_context[row, units + action] = by_scores[row, action]
            for kind in range(len(bias)):
                block, slope = seen[row, first + kind * features :], by_scores[row, 1 + kind]
                if slope == 0:  # as for every masked action
                    continue
                for unit in range(units):
                    total = context[row, unit] + bias[kind, unit]
                    for feature in range(features):
                        total += block[feature] * weights[feature * units + unit]
                    passed = slope * out[unit] * np.float32(total > 0)
                    by_out[unit] += slope * max(total, _ZERO)
                    by_context[row, unit] += passed
                    by_bias[kind, unit] += passed
                    for feature in range(features):
                        by_weights[feature * units + unit] += passed * block[feature]

    return _Loops(forward, backward)


def type_scores(
    seen: np.ndarray, context: np.ndarray, weights: np.ndarray, bias: np.ndarray, out: np.ndarray
) -> np.ndarray:
    """Each action's logit [rows, 1 + types]."""
    scores = np.empty((len(seen), 1 + len(bias)), np.float32)
    _loops(*weights.shape).forward(seen, context, weights.ravel(), bias, out, scores)
    return scores


def plain_type_scores(
    seen: torch.Tensor,
    context: torch.Tensor,
    weights: torch.Tensor,
    bias: torch.Tensor,
    out: torch.Tensor,
) -> torch.Tensor:
    """The same in PyTorch, for a GPU, or where `seen` needs a gradient."""
    blocks = seen[:, -len(bias) * len(weights) :].reshape(-1, len(bias), len(weights))
    scores = (blocks @ weights + context[:, None, : len(out)] + bias).relu() @ out
    return context[:, len(out) :] + torch.nn.functional.pad(scores, (1, 0))


class TypeScores(torch.autograd.Function):
    """`type_scores` for tensors on the CPU. `seen` gets no gradient."""

    @staticmethod
    def forward(saved: Any, *tensors: torch.Tensor) -> torch.Tensor:
        saved.arrays = [tensor.detach().contiguous().numpy() for tensor in tensors]
        return torch.from_numpy(type_scores(*saved.arrays))

    @staticmethod
    def backward(saved: Any, *slopes: torch.Tensor) -> tuple[torch.Tensor | None, ...]:
        seen, context, weights, bias, out = saved.arrays
        arrays = context, weights.ravel(), bias, out
        by_context, by_weights, by_bias, by_out = found = tuple(map(np.zeros_like, arrays))
        _loops(*weights.shape).backward(slopes[0].contiguous().numpy(), seen, *arrays, found)
        gradients = by_context, by_weights.reshape(weights.shape), by_bias, by_out
        return None, *map(torch.from_numpy, gradients)
