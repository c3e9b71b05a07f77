"""PyTorch's fused Adam, with its lists made once and not for every step."""

from collections.abc import Sequence

import torch

from orrl.training.stops import stops_held

# Days are played with weights one iteration old. With the usual momentum of 0.9 on top of that
# delay, the policy overshoots, and needs twice the decisions to learn.
BETAS = (0.5, 0.99)


class Adam(torch.optim.Adam):
    """Its state is that of `torch.optim.Adam`, for one group of parameters."""

    def __init__(self, parameters: Sequence[torch.Tensor]) -> None:
        super().__init__(parameters, betas=BETAS, eps=1e-6, fused=True)
        self._trained = [weights for weights in parameters if weights.requires_grad]
        self._steps: torch.Tensor | None = None

    def load_state_dict(self, state_dict: dict) -> None:
        super().load_state_dict(state_dict)
        self._steps = None

    def forget(self) -> None:
        """Start afresh. After a stretch without gradients, the first real steps would be huge."""
        self.state.clear()
        self._steps = None

    def _gather(self) -> torch.Tensor:
        """Each parameter's count of steps becomes a view of one tensor, which one call raises."""
        states = [self.state[weights] for weights in self._trained]
        counts = [float(state.get("step", 0)) for state in states]
        steps = torch.tensor(counts, device=self._trained[0].device)
        for weights, state, step in zip(self._trained, states, steps, strict=True):
            state["step"] = step
            for moment in ("exp_avg", "exp_avg_sq"):
                state.setdefault(moment, torch.zeros_like(weights))
        self._lists = [
            [state[key] for state in states] for key in ("exp_avg", "exp_avg_sq", "step")
        ]
        return steps

    def descend(self, loss: torch.Tensor) -> None:
        """What `zero_grad`, `backward` and `step` do together."""
        # With PyTorch up to at least 2.9, a process whose backward pass was cut short cannot exit.
        with stops_held():
            slopes = torch.autograd.grad(loss, self._trained, materialize_grads=True)
        self._steps = self._gather() if self._steps is None else self._steps
        self._steps += 1
        (group,), (means, squares, steps) = self.param_groups, self._lists
        with torch.no_grad():
            torch._fused_adam_(
                self._trained,
                # It reads memory in order, whatever a tensor's strides.
                [_laid_out_like(*pair) for pair in zip(self._trained, slopes, strict=True)],
                means,
                squares,
                [],
                steps,
                lr=group["lr"],
                beta1=group["betas"][0],
                beta2=group["betas"][1],
                weight_decay=0.0,
                eps=group["eps"],
                amsgrad=False,
                maximize=False,
            )


def _laid_out_like(weights: torch.Tensor, slope: torch.Tensor) -> torch.Tensor:
    alike = not slope.is_sparse and slope.stride() == weights.stride()
    return slope if alike else torch.empty_like(weights).copy_(slope.to_dense())
