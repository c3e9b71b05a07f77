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

from orrl.training.adam import Adam
from orrl.training.minibatches import cuts, minibatches, take
from orrl.training.module import POLICY_ID

FINAL_SHARE = 0.02
_COLUMNS = (
    Columns.OBS,
    Columns.ACTIONS,
    Columns.ACTION_LOGP,
    Columns.ADVANTAGES,
    Columns.VALUE_TARGETS,
)
_UNLOGGED = SimpleNamespace(log_dict=lambda *arguments, **keywords: None)


class RoomsLearner(PPOTorchLearner):
    # RLlib's own schedules need the number of steps beforehand, which a time budget does not give.
    progress = 0.0
    critic_only = False  # while a new critic catches up with an actor that was trained before
    rows_learned = 0  # from so far, each counted once however many epochs there are
    metrics: Any

    def configure_optimizers_for_module(self, module_id: str, config: Any = None) -> None:
        parameters = self.get_parameters(self.module[module_id])
        self.adam = Adam(parameters)
        self.register_optimizer(
            module_id=module_id, optimizer=self.adam, params=parameters, lr_or_lr_schedule=config.lr
        )

    def before_gradient_based_update(self, *, timesteps: dict[str, Any]) -> None:
        super().before_gradient_based_update(timesteps=timesteps)
        share = max(FINAL_SHARE, 1 - self.progress)
        self._optimizer_lr_schedules[self.adam] = self._fixed(self.config.lr * share)
        self._set_optimizer_lr(self.adam, self.config.lr * share)
        entropy = self._fixed(0.0 if self.critic_only else self.config.entropy_coeff * share)
        self.entropy_coeff_schedulers_per_module[POLICY_ID] = entropy

    def after_gradient_based_update(self, *, timesteps: dict[str, Any]) -> None:
        super().after_gradient_based_update(timesteps=timesteps)
        if not all(math.isfinite(weights.detach().sum()) for weights in self._params.values()):
            raise FloatingPointError("training diverged: lower the learning rate")

    def _fixed(self, value: float) -> Scheduler:
        return Scheduler(value, framework="torch", device=self._device)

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
            warnings.filterwarnings(
                "ignore", "The given NumPy array is not writable"
            )  # nor written
            return torch.from_numpy(array).to(self._device)

    def _update(self, batch: dict[str, Any]) -> tuple[Any, Any, Any]:
        rows, metrics = batch[POLICY_ID], self.metrics
        if self.critic_only:
            rows[Columns.ADVANTAGES] = torch.zeros_like(rows[Columns.ADVANTAGES])
        forward = self.module[POLICY_ID].forward_train(rows)
        # Only the KL term, which is off, would read the sampler's logits.
        rows[Columns.ACTION_DIST_INPUTS] = forward[Columns.ACTION_DIST_INPUTS]
        self.metrics = metrics if self._logs_loss else _UNLOGGED
        try:
            loss = self.compute_loss_for_module(
                module_id=POLICY_ID, config=self.config, batch=rows, fwd_out=forward
            )
        finally:
            self.metrics = metrics
        self.adam.descend(loss)
        return {POLICY_ID: forward}, {POLICY_ID: loss.detach()}, {}

    def _skipped(self, *arguments: Any, **keywords: Any) -> None:
        """Counters for each minibatch, which nothing here reads."""

    _log_metrics = _log_steps_trained_metrics = _set_slicing_by_batch_id = _skipped
