"""RLlib seeds every global generator and sets PyTorch's switches. The caller gets theirs back."""

import random
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np
import torch

from orrl import cluster


@contextmanager
def global_state_kept() -> Iterator[None]:
    cudnn, in_use = torch.backends.cudnn, torch.cuda.is_initialized()
    with ExitStack() as stack:
        stack.callback(random.setstate, random.getstate())
        stack.callback(np.random.set_state, np.random.get_state())  # noqa: NPY002
        stack.enter_context(
            torch.random.fork_rng(range(torch.cuda.device_count() if in_use else 0))
        )
        stack.callback(torch.set_num_threads, torch.get_num_threads())
        stack.callback(
            torch.use_deterministic_algorithms,
            torch.are_deterministic_algorithms_enabled(),
            warn_only=torch.is_deterministic_algorithms_warn_only_enabled(),
        )
        for switch in ("deterministic", "benchmark"):
            stack.callback(setattr, cudnn, switch, getattr(cudnn, switch))
        stack.enter_context(cluster.environment("CUBLAS_WORKSPACE_CONFIG"))
        yield
