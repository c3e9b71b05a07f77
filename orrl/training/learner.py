"""RLlib's PPO learner and loss, without the bookkeeping that it repeats for each minibatch."""

from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

import torch
import tree
from ray.rllib.algorithms.ppo.torch.ppo_torch_learner import PPOTorchLearner
from ray.rllib.core.columns import Columns
from ray.rllib.utils.schedules.scheduler import Scheduler

from orrl.training.module import POLICY_ID

FINAL_SHARE = 0.02
_COLUMNS = (
    Columns.OBS,
    Columns.ACTIONS,
    Columns.ACTION_LOGP,
    Columns.ACTION_DIST_INPUTS,
    Columns.ADVANTAGES,
    Columns.VALUE_TARGETS,
)
_UNLOGGED = SimpleNamespace(log_dict=lambda *arguments, **keywords: None)


class RoomsLearner(PPOTorchLearner):
    # RLlib's own schedules need the number of steps beforehand, which a time budget does not give.
    progress = 0.0
    metrics: Any

    def configure_optimizers_for_module(self, module_id: str, config: Any = None) -> None:
        parameters = self.get_parameters(self.module[module_id])
        self.adam = torch.optim.Adam(parameters, eps=1e-6, fused=True)
        self.register_optimizer(
            module_id=module_id, optimizer=self.adam, params=parameters, lr_or_lr_schedule=config.lr
        )

    def before_gradient_based_update(self, *, timesteps: dict[str, Any]) -> None:
        super().before_gradient_based_update(timesteps=timesteps)
        share = max(FINAL_SHARE, 1 - self.progress)
        self._optimizer_lr_schedules[self.adam] = self._fixed(self.config.lr * share)
        self._set_optimizer_lr(self.adam, self.config.lr * share)
        entropy = self._fixed(self.config.entropy_coeff * share)
        self.entropy_coeff_schedulers_per_module[POLICY_ID] = entropy

    def after_gradient_based_update(self, *, timesteps: dict[str, Any]) -> None:
        super().after_gradient_based_update(timesteps=timesteps)
        if not all(weights.isfinite().all() for weights in self._params.values()):
            raise FloatingPointError("training diverged: lower the learning rate")

    def _fixed(self, value: float) -> Scheduler:
        return Scheduler(value, framework="torch", device=self._device)

    def _create_iterator_if_necessary(
        self, *, training_data: Any, num_epochs: int, minibatch_size: int, **kwargs: Any
    ) -> Iterator[SimpleNamespace]:
        """Shuffled minibatches, each gathered once. RLlib's iterator copies the whole batch."""
        batch = self._make_batch_if_necessary(training_data=training_data)[POLICY_ID]
        columns = {key: batch[key] for key in _COLUMNS}
        tensors = tree.flatten(columns)
        if Columns.LOSS_MASK in batch:
            rows = batch[Columns.LOSS_MASK].nonzero()[:, 0]
        else:
            rows = torch.arange(len(tensors[0]), device=self._device)
        # Whole minibatches only: oneDNN compiles and keeps a kernel for every new shape.
        size = min(minibatch_size, 1 << len(rows).bit_length() - 1)
        order = torch.cat([rows[torch.randperm(len(rows))] for _ in range(num_epochs)])
        chunks = order[: len(order) // size * size].split(size)

        def minibatches() -> Iterator[SimpleNamespace]:
            for chosen in chunks:
                self._logs_loss = chosen is chunks[-1]
                gathered = [tensor.index_select(0, chosen) for tensor in tensors]
                yield SimpleNamespace(
                    policy_batches={POLICY_ID: tree.unflatten_as(columns, gathered)}
                )

        return minibatches()

    def _update(self, batch: dict[str, Any]) -> tuple[Any, Any, Any]:
        rows, metrics = batch[POLICY_ID], self.metrics
        forward = self.module[POLICY_ID].forward_train(rows)
        self.metrics = metrics if self._logs_loss else _UNLOGGED
        try:
            loss = self.compute_loss_for_module(
                module_id=POLICY_ID, config=self.config, batch=rows, fwd_out=forward
            )
        finally:
            self.metrics = metrics
        self.adam.zero_grad()
        loss.backward()
        self.adam.step()
        return {POLICY_ID: forward}, {POLICY_ID: loss.detach()}, {}

    def _skipped(self, *arguments: Any, **keywords: Any) -> None:
        """Counters for each minibatch, which nothing here reads."""

    _log_metrics = _log_steps_trained_metrics = _set_slicing_by_batch_id = _skipped
