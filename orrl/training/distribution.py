"""A categorical distribution that does no work until it is asked."""

from functools import cached_property
from typing import Any

import torch
from ray.rllib.core.distribution.torch.torch_distribution import TorchCategorical


class LazyCategorical(TorchCategorical):
    """PPO's loss builds two distributions for each minibatch, and reads only one of them."""

    def __init__(self, logits: torch.Tensor) -> None:
        self.logits, self.probs, self._one_hot = logits, None, None

    @cached_property
    def _dist(self) -> torch.distributions.Categorical:
        return torch.distributions.Categorical(logits=self.logits, validate_args=False)

    @cached_property
    def _log_chances(self) -> torch.Tensor:
        # Actions down the rows: PyTorch vectorises along the last axis, which should be long.
        return self.logits.t().contiguous().log_softmax(0)

    def logp(self, value: torch.Tensor, **kwargs: Any) -> torch.Tensor:
        return self._log_chances.gather(0, value.long()[None])[0]

    def entropy(self) -> torch.Tensor:
        # The floor keeps exp() of a masked action off its slow path for underflow.
        floored = self._log_chances.clamp(min=-30)
        return -(floored.exp() * floored).sum(0)
