"""RLlib's PPO learner and loss, without the bookkeeping that it repeats for each minibatch."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from copy import copy
from functools import partial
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
from orrl.training.ppo.minibatches import Minibatches, Rows, take
from orrl.training.ppo.stops import stops_held
from orrl.training.ppo.threads import ROWS_WORTH_A_THREAD, fit_critic, part_of, step_actor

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


def descend(adam: torch.optim.Adam, loss: torch.Tensor) -> None:
    adam.zero_grad()
    loss.backward()
    for weights in adam.param_groups[0]["params"]:
        if weights.grad is not None and weights.grad.is_sparse:  # which Adam would refuse
            weights.grad = torch.zeros_like(weights).add_(weights.grad)
    adam.step()


def _array(tensor: torch.Tensor) -> np.ndarray:
    return tensor.cpu().numpy()


def _shared(array: np.ndarray) -> torch.Tensor:
    """What Ray delivers is read-only, which PyTorch would warn of. It is only read."""
    if array.flags.writeable:
        return torch.from_numpy(array)
    address, _ = array.__array_interface__["data"]
    interface = array.__array_interface__ | {"data": (address, False)}
    return torch.from_numpy(np.asarray(SimpleNamespace(__array_interface__=interface, of=array)))


@torch.no_grad()
def _drift(logits: torch.Tensor, rows: Rows, clip: float) -> dict[str, float]:
    """From the policy that played the days. The divergence is estimated from the actions taken."""
    logp = logits.log_softmax(1).gather(1, rows[Columns.ACTIONS].long()[:, None])[:, 0]
    change = logp - rows[Columns.ACTION_LOGP]
    return {
        "kl_divergence": (change.expm1() - change).mean().item(),
        "clipped_share": (change.expm1().abs() > clip).float().mean().item(),
    }


class RoomsLearner(PPOTorchLearner):
    # RLlib's own schedules need the number of steps beforehand, which a time budget does not give.
    progress = 0.0
    critic_only = False  # while a new critic catches up with an actor that was trained before
    rows_learned = 0  # from so far, each counted once however many epochs there are
    threads = 1
    drift: Mapping[str, float] = {}  # on the last minibatch
    metrics: Any
    _step: Callable[[Rows], torch.Tensor]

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
        self,
        *,
        training_data: Any,
        num_epochs: int,
        minibatch_size: int,
        parts: Sequence[Rows] = (),
        **kwargs: Any,
    ) -> Iterator[SimpleNamespace]:
        """RLlib's iterator copies the whole batch, and leaves the first epoch unshuffled.

        Our own sampler gives `parts` as the runners made them, each of them shuffled.
        """
        seed = int(torch.randint(2**62, ()))
        if not parts:
            batch = self._make_batch_if_necessary(training_data=training_data)[POLICY_ID]
            columns = tree.map_structure(_array, {key: batch[key] for key in _COLUMNS})
            rows = np.flatnonzero(_array(batch[Columns.LOSS_MASK]))
            parts = [take(columns, np.random.default_rng(seed).permutation(rows))]
        minibatches = Minibatches(parts, minibatch_size, num_epochs, seed)
        self.rows_learned += minibatches.rows
        is_spread = self.threads > 1 and minibatches.rows >= ROWS_WORTH_A_THREAD

        def counted() -> Iterator[SimpleNamespace]:
            with ThreadPoolExecutor(self.threads) as helpers:
                self._step = self._step_both
                critic = self._spread(minibatches, helpers) if is_spread else None
                for number, rows in enumerate(minibatches, 1):
                    self._logs_loss = number == len(minibatches)
                    yield SimpleNamespace(policy_batches={POLICY_ID: rows})
                if critic:
                    self.metrics.log_dict(critic.result(), key=POLICY_ID, window=1)

        return counted()

    def _spread(self, minibatches: Minibatches, helpers: Executor) -> Future[dict[str, float]]:
        """Set the critic learning, and leave only the actor to `_update`."""
        module, without_critic = self.module[POLICY_ID], copy(self.config)
        vars(without_critic)["use_critic"] = False
        actor, loss_of = part_of(self.adam, module.actor), partial(self._loss, without_critic)
        self._step = lambda rows: step_actor(actor, rows, loss_of, helpers, self.threads - 1)
        critic, rows = part_of(self.adam, module.critic), map(self._tensors, minibatches)
        return helpers.submit(fit_critic, module, critic, rows, self.config.vf_loss_coeff)

    def _tensors(self, columns: Rows) -> Rows:
        return {
            key: self._tensors(rows) if isinstance(rows, dict) else _shared(rows).to(self.device)
            for key, rows in columns.items()
        }

    def _loss(self, config: Any, columns: Rows) -> torch.Tensor:
        rows = self._tensors(columns)
        if self.critic_only:
            rows[Columns.ADVANTAGES] = torch.zeros_like(rows[Columns.ADVANTAGES])
        forward = self.module[POLICY_ID].forward_train(rows)
        # Only the KL term, which is off, would read the sampler's logits, so one row will do.
        rows[Columns.ACTION_DIST_INPUTS] = forward[Columns.ACTION_DIST_INPUTS][:1].detach()
        if self._logs_loss:
            self.drift = _drift(forward[Columns.ACTION_DIST_INPUTS], rows, config.clip_param)
        return self.compute_loss_for_module(
            module_id=POLICY_ID, config=config, batch=rows, fwd_out=forward
        )

    def _step_both(self, rows: Rows) -> torch.Tensor:
        loss = self._loss(self.config, rows)
        descend(self.adam, loss)
        return loss.detach()

    def _update(self, batch: dict[str, Any]) -> tuple[Any, Any, Any]:
        metrics = self.metrics
        logged: list[tuple[Any, Any]] = []  # RLlib's log is slow, and is not for threads
        self.metrics = SimpleNamespace(log_dict=lambda *given, **how: logged.append((given, how)))
        try:
            # Up to PyTorch 2.9 at least, a process whose backward pass was cut short cannot exit.
            with stops_held():
                loss = self._step(batch[POLICY_ID])
        finally:
            self.metrics = metrics
        if self._logs_loss:
            given, how = logged[0]
            metrics.log_dict(*given, **how)
        return {}, {POLICY_ID: loss}, {}

    def _skipped(self, *arguments: Any, **keywords: Any) -> None:
        """Counters for each minibatch, which nothing here reads."""

    _log_metrics = _log_steps_trained_metrics = _set_slicing_by_batch_id = _skipped
