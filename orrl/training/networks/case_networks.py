"""The `cases` view's networks in PyTorch. `policies/case_network.py` runs the actor in NumPy."""

import torch
from torch import nn

from orrl.training.networks.type_networks import WAIT_BIAS, Trunk, layer
from orrl.views.candidates import MOST_CANDIDATES
from orrl.views.cases import BLOCK_SIZE, CONTEXT_SIZE, Packed
from orrl.views.cases_critic import FIRST_TERM, TERMS
from orrl.views.of_case import OfCase
from orrl.views.projection import Cost

CRITIC_WIDTH = 64
FIRST_SCORE = {OfCase.gain: 1.0, OfCase.fine_gain: 0.5}  # of an untrained actor


class CaseActor(nn.Module):
    """Only the candidates on offer are computed, which are a few of a row's blocks."""

    def __init__(self, width: int, own_features: int = 0) -> None:
        super().__init__()
        self.context = layer(own_features + CONTEXT_SIZE, 2 * width, 1.0)
        self.case_in, self.case_out = layer(BLOCK_SIZE, width, 1.0), layer(width, width, 1.0)
        self.summary, self.advice = layer(2 * width, width, 1.0), layer(width, 2 * width, 1.0)
        self.score, self.wait = layer(width, 1, 0.01), layer(width, 1, 0.01)
        self.wait.bias.data[0] = WAIT_BIAS
        # What is added to these sums has a bias already.
        self.case_in.bias = self.case_out.bias = self.score.bias = None  # type: ignore[assignment]
        self._begin_as_a_rule()

    @torch.no_grad()
    def _begin_as_a_rule(self) -> None:
        """Two units carry each projected gain, as its parts above and below 0, to the score.

        So even the first days are played sensibly, and learning is spent on what the rule lacks.
        """
        wires = [(feature, sign) for feature in FIRST_SCORE for sign in (1, -1)]
        if len(self.case_out.weight) < 2 * len(wires):
            return
        self.wait.bias[0] = 0
        for unit, (feature, sign) in enumerate(wires):
            for each in (self.context, self.case_in, self.advice, self.case_out):
                each.weight[unit] = 0
            self.case_in.weight[unit, feature], self.case_out.weight[unit, unit] = sign, 1
            self.score.weight[0, unit] = sign * FIRST_SCORE[feature]

    def forward(self, seen: dict[str, torch.Tensor]) -> torch.Tensor:
        """`seen` has the fields of `Packed`."""
        counts = seen["counts"]
        rows = torch.repeat_interleave(counts, output_size=len(seen["blocks"]))
        for_cases, context = self.context(seen["context"]).chunk(2, dim=1)
        cases = for_cases.index_select(0, rows)
        cases = cases.addmm_(seen["blocks"], self.case_in.weight.t()).relu_()
        total = torch.zeros_like(context).index_add_(0, rows, cases)
        both = torch.cat([total / counts[:, None], context.relu()], dim=1)
        for_cases, for_waiting = self.advice(self.summary(both).relu_()).chunk(2, dim=1)
        cases = for_cases.index_select(0, rows).addmm_(cases, self.case_out.weight.t()).relu_()
        offered = torch.arange(MOST_CANDIDATES, device=counts.device) < counts[:, None]
        scores = cases.new_zeros(offered.shape).masked_scatter_(
            offered, cases @ self.score.weight[0]
        )
        return torch.cat([self.wait(for_waiting.relu()), scores], dim=1)


def packed(seen: dict[str, torch.Tensor]) -> dict[str, torch.Tensor]:
    """Our own sampler packs its observations. RLlib's does not."""
    if "blocks" in seen:
        return seen
    observations = seen["observation"]
    parts = Packed.of(observations.cpu().numpy())._asdict()
    return {name: torch.tensor(part, device=observations.device) for name, part in parts.items()}


class CaseCritic(Trunk):
    """The team's reward still to come: the utility left, less a weighted sum of projected costs."""

    def __init__(self, width: int, own_features: int = 0) -> None:
        width = max(width, CRITIC_WIDTH)
        super().__init__(own_features + CONTEXT_SIZE + FIRST_TERM, width, bfloat16=False)
        self.head = layer(width, 1 + TERMS, 0.03)
        # From the start, or an untrained critic makes waiting look free.
        self.head.bias.data[1 : 2 + Cost.moving] = -0.6

    def forward(self, context: torch.Tensor, state: torch.Tensor) -> torch.Tensor:
        weights = self.head(self.summary(context, state[:, :FIRST_TERM]))
        return weights[:, 0] + (weights[:, 1:] * state[:, FIRST_TERM:-1]).sum(1) + state[:, -1]
