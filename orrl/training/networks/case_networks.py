"""The `cases` view's networks in PyTorch. `policies/case_network.py` runs the actor in NumPy."""

import torch
from torch import nn

from orrl.training.networks.type_networks import WAIT_BIAS, Trunk, layer
from orrl.views.cases import BLOCK_SIZE, CONTEXT_SIZE
from orrl.views.cases_critic import FIRST_TERM, TERMS
from orrl.views.projection import Cost

CRITIC_WIDTH = 64


class CaseActor(nn.Module):
    """Only the candidates on offer are computed, which are a few of a row's blocks."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.context = layer(CONTEXT_SIZE, 2 * width, 1.0)
        self.case_in, self.case_out = layer(BLOCK_SIZE, width, 1.0), layer(width, width, 1.0)
        self.summary, self.advice = layer(2 * width, width, 1.0), layer(width, 2 * width, 1.0)
        self.score, self.wait = layer(width, 1, 0.01), layer(width, 1, 0.01)
        self.wait.bias.data[0] = WAIT_BIAS
        # What is added to these sums has a bias already.
        self.case_in.bias = self.case_out.bias = self.score.bias = None  # type: ignore[assignment]

    def forward(self, observations: torch.Tensor) -> torch.Tensor:
        blocks = observations[:, CONTEXT_SIZE:].unflatten(1, (-1, BLOCK_SIZE))
        offered = blocks[:, :, 0] > 0
        offered[:, 0] = True
        rows, columns = offered.nonzero(as_tuple=True)
        for_cases, context = self.context(observations[:, :CONTEXT_SIZE]).chunk(2, dim=1)
        cases = for_cases.index_select(0, rows)
        cases = cases.addmm_(blocks[rows, columns], self.case_in.weight.t()).relu_()
        total = torch.zeros_like(context).index_add_(0, rows, cases)
        both = torch.cat([total / offered.sum(1, keepdim=True), context.relu()], dim=1)
        for_cases, for_waiting = self.advice(self.summary(both).relu_()).chunk(2, dim=1)
        cases = for_cases.index_select(0, rows).addmm_(cases, self.case_out.weight.t()).relu_()
        scores = torch.zeros_like(offered, dtype=cases.dtype)
        scores[rows, columns] = cases @ self.score.weight[0]
        return torch.cat([self.wait(for_waiting.relu()), scores], dim=1)


class CaseCritic(Trunk):
    """The team's reward still to come: the utility left, less a weighted sum of projected costs."""

    def __init__(self, width: int) -> None:
        width = max(width, CRITIC_WIDTH)
        super().__init__(CONTEXT_SIZE + FIRST_TERM, width, bfloat16=False)
        self.head = layer(width, 1 + TERMS, 0.03)
        # From the start, or an untrained critic makes waiting look free.
        self.head.bias.data[1 : 2 + Cost.moving] = -0.6

    def forward(self, observations: torch.Tensor, state: torch.Tensor) -> torch.Tensor:
        weights = self.head(self.summary(observations[:, :CONTEXT_SIZE], state[:, :FIRST_TERM]))
        return weights[:, 0] + (weights[:, 1:] * state[:, FIRST_TERM:-1]).sum(1) + state[:, -1]
