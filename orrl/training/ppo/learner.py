"""RLlib's PPO learner and loss, without the bookkeeping that it repeats for each minibatch."""

import math
import warnings
from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

import numpy as np
import torch
import tree
from ray.rllib.algorithms.ppo.torch.ppo_torch_learner import PPOTorchLearner
from ray.rllib.core.columns import Columns
from ray.rllib.utils.schedules.scheduler import Scheduler

from orrl.internals import require_names
from orrl.training.networks.module import POLICY_ID
from orrl.training.ppo.minibatches import cuts, minibatches, take
from orrl.training.ppo.stops import stops_held

FINAL_SHARE = 0.02
# Days are played with weights one iteration old. With Adam's usual momentum of 0.9 on top of that
# delay, the policy overshoots, and needs twice the decisions to learn.
BETAS = (0.5, 0.99)
_COLUMNS = (
    Columns.OBS,
    Columns.ACTIONS,
    Columns.ACTION_LOGP,
    Columns.ADVANTAGES,
    Columns.VALUE_TARGETS,
)
# Those of RLlib's that are called or replaced below.
PRIVATE_METHODS = (
    "_create_iterator_if_necessary",
    "_make_batch_if_necessary",
    "_update",
    "_log_metrics",
    "_log_steps_trained_metrics",
    "_set_slicing_by_batch_id",
)
_UNLOGGED = SimpleNamespace(log_dict=lambda *arguments, **keywords: None)


def descend(adam: torch.optim.Adam, loss: torch.Tensor) -> None:
    adam.zero_grad()
    # With PyTorch up to at least 2.9, a process whose backward pass was cut short cannot exit.
    with stops_held():
        loss.backward()
    for weights in adam.param_groups[0]["params"]:
        if weights.grad is not None and weights.grad.is_sparse:  # which Adam would refuse
            weights.grad = torch.zeros_like(weights).add_(weights.grad)
    adam.step()


class RoomsLearner(PPOTorchLearner):
    # RLlib's own schedules need the number of steps beforehand, which a time budget does not give.
    progress = 0.0
    critic_only = False  # while a new critic catches up with an actor that was trained before
    rows_learned = 0  # from so far, each counted once however many epochs there are
    metrics: Any

    def build(self) -> None:
        require_names(PPOTorchLearner, *PRIVATE_METHODS)
        super().build()

    def configure_optimizers_for_module(self, module_id: str, config: Any = None) -> None:
        parameters = self.get_parameters(self.module[module_id])
        self.adam = torch.optim.Adam(parameters, betas=BETAS, eps=1e-6, fused=True)
        self.register_optimizer(module_id=module_id, optimizer=self.adam, params=parameters)

    def before_gradient_based_update(self, *, timesteps: dict[str, Any]) -> None:
        super().before_gradient_based_update(timesteps=timesteps)
        share = max(FINAL_SHARE, 1 - self.progress)
        self.adam.param_groups[0]["lr"] = self.config.lr * share
        bonus = 0.0 if self.critic_only else self.config.entropy_coeff * share
        entropy = Scheduler(bonus, framework="torch", device=self.device)
        self.entropy_coeff_schedulers_per_module[POLICY_ID] = entropy

    def after_gradient_based_update(self, *, timesteps: dict[str, Any]) -> None:
        super().after_gradient_based_update(timesteps=timesteps)
        trained = self.module[POLICY_ID].parameters()
        if not all(math.isfinite(weights.detach().sum()) for weights in trained):
            raise FloatingPointError("training diverged: lower the learning rate")

    def _create_iterator_if_necessary(
        self, *, training_data: Any, num_epochs: int, minibatch_size: int, **kwargs: Any
    ) -> Iterator[SimpleNamespace]:
        """RLlib's iterator copies the whole batch, and leaves the first epoch unshuffled."""
        if training_data.episodes is None:
            columns = tree.map_structure(self._tensor, dict(training_data.batch[POLICY_ID]))
        else:
            batch = self._make_batch_if_necessary(training_data=training_data)[POLICY_ID]
            rows = batch[Columns.LOSS_MASK].nonzero()[:, 0]
            columns = take({key: batch[key] for key in _COLUMNS}, rows[torch.randperm(len(rows))])
        shares = cuts(len(columns[Columns.ACTIONS]), minibatch_size)
        self.rows_learned += shares[-1].stop

        def counted() -> Iterator[SimpleNamespace]:
            for number, rows in enumerate(minibatches(columns, shares, num_epochs), 1):
                self._logs_loss = number == num_epochs * len(shares)
                yield SimpleNamespace(policy_batches={POLICY_ID: rows})

        return counted()

    def _tensor(self, array: np.ndarray) -> torch.Tensor:
        with warnings.catch_warnings():
            # It is only read.
            warnings.filterwarnings("ignore", "The given NumPy array is not writable")
            return torch.from_numpy(array).to(self.device)

    def _update(self, batch: dict[str, Any]) -> tuple[Any, Any, Any]:
        rows, metrics = batch[POLICY_ID], self.metrics
        if self.critic_only:
            rows[Columns.ADVANTAGES] = torch.zeros_like(rows[Columns.ADVANTAGES])
        forward = self.module[POLICY_ID].forward_train(rows)
        # Only the KL term, which is off, would read the sampler's logits, so one row will do.
        rows[Columns.ACTION_DIST_INPUTS] = forward[Columns.ACTION_DIST_INPUTS][:1].detach()
        self.metrics = metrics if self._logs_loss else _UNLOGGED
        try:
            loss = self.compute_loss_for_module(
                module_id=POLICY_ID, config=self.config, batch=rows, fwd_out=forward
            )
        finally:
            self.metrics = metrics
        descend(self.adam, loss)
        return {POLICY_ID: forward}, {POLICY_ID: loss.detach()}, {}

    def _skipped(self, *arguments: Any, **keywords: Any) -> None:
        """Counters for each minibatch, which nothing here reads."""

    _log_metrics = _log_steps_trained_metrics = _set_slicing_by_batch_id = _skipped
