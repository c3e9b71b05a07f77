"""Try a researcher's own module on real observations, before anything is started or written."""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from ray import cloudpickle
from ray.rllib.core.columns import Columns

from orrl.errors import InputError
from orrl.imports import described
from orrl.policies.file import NetworkMaker
from orrl.sim import DaySource, Simulator, Stream
from orrl.training.networks.own_module import LOGITS, for_actor, module_space
from orrl.training.objective.settings import Job
from orrl.views import view_of


def _first_turns(source: DaySource, job: Job) -> dict[str, torch.Tensor]:
    """A number of rows that no wrong axis can be mistaken for."""
    days = Simulator(source.suite, source.draw(0, range(1), Stream.TRAINING))
    view = view_of(source.suite, job.view)
    observed = np.pad(view.observe(days), [(0, 0), (job.feature_count, 0)])
    seen = {"observation": observed, "state": view.critic_state(days)}
    rows = 1 + view.action_count
    batch = {key: torch.from_numpy(value).sum(0).repeat(rows, 1) for key, value in seen.items()}
    return batch | {"action_mask": torch.ones(rows, rows - 1, dtype=torch.int8)}


def check_module(own: NetworkMaker, source: DaySource, job: Job) -> None:
    def attempt(what: str, call: Callable[[], Any]) -> Any:
        try:
            return call()
        except Exception as error:
            peeked = isinstance(error, KeyError) and error.args == ("state",)
            hint = (
                ". Only compute_values is given 'state', which holds the future" if peeked else ""
            )
            raise InputError(f"{own.name}: {what} raised {described(error)}{hint}.") from error

    def require(what: str, output: Any, *shape: int) -> None:
        if not (isinstance(output, torch.Tensor) and output.shape == shape):
            got = f"shape {tuple(output.shape)}" if hasattr(output, "shape") else f"{output!r:.60}"
            raise InputError(
                f"{own.name}: for {shape[0]} rows, {what} must be a tensor of shape {shape}, "
                f"not {got}."
            )
        if output.dtype != torch.float32:
            raise InputError(f"{own.name}: {what} must be float32, not {output.dtype}.")
        if not output.isfinite().all():
            raise InputError(f"{own.name}: {what} hold NaN or an infinity.")

    seen, space = _first_turns(source, job), module_space(job.scenario, job.view, job.feature_count)
    rows, actions = seen["action_mask"].shape
    with torch.random.fork_rng([]), torch.enable_grad():
        module = attempt("building it", lambda: own.build(space, {"width": job.settings.width}))
        if module.is_stateful():
            raise InputError(f"{own.name}: it is recurrent, and the sampler keeps no state for it.")
        for forward in ("forward_exploration", "forward_train"):
            outputs = attempt(forward, lambda: getattr(module, forward)(for_actor(seen)))  # noqa: B023
            if not (isinstance(outputs, dict) and LOGITS in outputs):
                raise InputError(
                    f"{own.name}: {forward} must give a dict with logits as '{LOGITS}'."
                )
            require(f"the logits of {forward}", outputs[LOGITS], rows, actions)
        for embeddings in (None, outputs.get(Columns.EMBEDDINGS)):
            values = attempt(
                "compute_values",
                lambda: module.compute_values({Columns.OBS: {**seen}}, embeddings),  # noqa: B023
            )
            require("the values of compute_values", values, rows)
        for what, output in (("logits", outputs[LOGITS]), ("values", values)):
            if not output.requires_grad:
                raise InputError(f"{own.name}: its {what} have no gradient, so it cannot learn.")
        attempt("the backward pass", (outputs[LOGITS].sum() + values.sum()).backward)
    attempt("pickling the class for the workers", lambda: cloudpickle.dumps(own))
