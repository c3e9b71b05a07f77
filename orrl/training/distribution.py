"""A categorical distribution that does no work until it is asked, and then all of it at once."""

import math
from functools import cached_property
from typing import Any

import numpy as np
import torch
from ray.rllib.core.distribution.torch.torch_distribution import TorchCategorical

from orrl.sim.jit import vectorised

# An action this far below the best counts as masked: its chance is lost in float32's rounding.
_HOPELESS = np.float32(-30)


@vectorised
def _softmax(logits: np.ndarray, actions: np.ndarray) -> tuple[np.ndarray, ...]:
    chances, levels = np.zeros_like(logits), np.empty(len(logits), np.float32)
    logp, entropy = np.empty_like(levels), np.empty_like(levels)
    for row in range(len(logits)):
        scores, shares = logits[row], chances[row]
        highest, total, weighted = scores[0], np.float32(0), np.float32(0)
        for action in range(1, len(scores)):
            highest = max(highest, scores[action])
        for action in range(len(scores)):
            behind = scores[action] - highest
            if behind > _HOPELESS:
                shares[action] = math.exp(behind)
                total += shares[action]
                weighted += shares[action] * behind
        for action in range(len(scores)):
            shares[action] /= total
        spread = math.log(total)
        entropy[row] = spread - weighted / total
        logp[row] = scores[actions[row]] - highest - spread
        levels[row] = highest + weighted / total
    return logp, entropy, chances, levels


@vectorised
def _slopes(
    by_logp: np.ndarray,
    by_entropy: np.ndarray,
    logits: np.ndarray,
    actions: np.ndarray,
    chances: np.ndarray,
    levels: np.ndarray,
) -> np.ndarray:
    """`levels` are each row's mean logit, weighted by chance."""
    slopes = np.empty_like(logits)
    for row in range(len(logits)):
        for action in range(logits.shape[1]):
            pull = by_logp[row] + by_entropy[row] * (logits[row, action] - levels[row])
            slopes[row, action] = -chances[row, action] * pull
        slopes[row, actions[row]] += by_logp[row]
    return slopes


class _LogpAndEntropy(torch.autograd.Function):
    @staticmethod
    def forward(saved: Any, logits: torch.Tensor, actions: torch.Tensor) -> Any:
        given = logits.detach().contiguous().numpy(), actions.long().contiguous().numpy()
        logp, entropy, *worked = _softmax(*given)
        saved.arrays = *given, *worked
        return torch.from_numpy(logp), torch.from_numpy(entropy)

    @staticmethod
    def backward(saved: Any, *slopes: torch.Tensor) -> Any:
        given = (slope.contiguous().numpy() for slope in slopes)
        return torch.from_numpy(_slopes(*given, *saved.arrays)), None


class LazyCategorical(TorchCategorical):
    """PPO's loss builds two for each minibatch, and asks one for `logp` and then `entropy`."""

    def __init__(self, logits: torch.Tensor) -> None:
        self.logits, self.probs, self._one_hot = logits, None, None
        self._entropy: torch.Tensor | None = None

    @cached_property
    def _dist(self) -> torch.distributions.Categorical:
        return torch.distributions.Categorical(logits=self.logits, validate_args=False)

    def logp(self, value: torch.Tensor, **kwargs: Any) -> torch.Tensor:
        if not self.logits.is_cpu:
            return self._dist.log_prob(value)
        logp, self._entropy = _LogpAndEntropy.apply(self.logits, value)
        return logp

    def entropy(self) -> torch.Tensor:
        return self._dist.entropy() if self._entropy is None else self._entropy
