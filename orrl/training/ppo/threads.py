"""Learning on several threads. PyTorch's own gain nothing on matrices this small.

Once an iteration's advantages are known, the actor and the critic need nothing from each other.
So the critic learns on a thread of its own, and the others each take a share of the actor's rows.
"""

from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from itertools import pairwise

import torch
from ray.rllib.algorithms.ppo.ppo import LEARNER_RESULTS_VF_EXPLAINED_VAR_KEY
from ray.rllib.core.columns import Columns
from ray.rllib.core.learner.learner import VF_LOSS_KEY
from ray.rllib.utils.torch_utils import explained_variance

from orrl.training.networks.module import MaskedModule
from orrl.training.ppo.minibatches import SIZE_STEP, Rows, take

MOST_THREADS = 4
ROWS_WORTH_A_THREAD = 640


def part_of(adam: torch.optim.Adam, network: torch.nn.Module) -> torch.optim.Adam:
    """It steps only that network, and keeps its moments in `adam`."""
    part = torch.optim.Adam(
        [adam.param_groups[0] | {"params": list(network.parameters())}], fused=True
    )
    part.state = adam.state
    return part


def fit_critic(
    module: MaskedModule, adam: torch.optim.Adam, minibatches: Iterable[Rows], weight: float
) -> dict[str, float]:
    """By the critic's term of PPO's loss. Gives its last figures, under RLlib's names."""
    for rows in minibatches:
        values, targets = module.compute_values(rows), rows[Columns.VALUE_TARGETS]
        adam.zero_grad()
        loss = torch.nn.functional.mse_loss(values, targets)
        (weight * loss).backward()
        adam.step()
    explained = float(explained_variance(targets, values.detach()))
    return {VF_LOSS_KEY: loss.item(), LEARNER_RESULTS_VF_EXPLAINED_VAR_KEY: explained}


def step_actor(
    adam: torch.optim.Adam,
    rows: Rows,
    loss_of: Callable[[Rows], torch.Tensor],
    helpers: Executor,
    threads: int,
) -> torch.Tensor:
    """Gives the first share's loss."""
    trained, count = adam.param_groups[0]["params"], len(rows[Columns.ACTIONS])
    shares = max(1, min(threads, count // ROWS_WORTH_A_THREAD))
    edges = [*(count * n // shares // SIZE_STEP * SIZE_STEP for n in range(shares)), count]

    def slopes(first: int, end: int) -> tuple[torch.Tensor, ...]:
        loss = loss_of(take(rows, slice(first, end)) if shares > 1 else rows)
        weight = loss.new_tensor((end - first) / count)
        return loss.detach(), *torch.autograd.grad(loss, trained, weight)

    others = [helpers.submit(slopes, *share) for share in pairwise(edges[1:])]
    loss, *total = slopes(*edges[:2])
    for other in others:  # in order, so that the sum does not depend on which was first
        total = list(map(torch.add, total, other.result()[1:]))
    for weights, slope in zip(trained, total, strict=True):
        weights.grad = slope.contiguous()
    adam.step()
    return loss
