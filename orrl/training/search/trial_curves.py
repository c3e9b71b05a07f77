"""A search trial's TensorBoard curves.

The trial writes them straight into the search's folder. Tune's own logger keeps them in Ray's
temporary folder for minutes, and writes the hyperparameters only when a trial ends.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from torch.utils.tensorboard import SummaryWriter
from torch.utils.tensorboard.summary import hparams

_PREFIX = "ray/tune/"


@contextmanager
def trial_curves(
    folder: Path, point: dict[str, Any], score: str, iterations_done: int
) -> Iterator[Callable[[int, dict[str, Any]], None]]:
    """Gives a function that adds an iteration's figures."""
    with SummaryWriter(str(folder), purge_step=iterations_done + 1) as writer:
        events: Any = writer.file_writer
        for summary in hparams(point, {_PREFIX + score: 0, _PREFIX + "reward": 0})[:2]:
            events.add_summary(summary, iterations_done + 1)
        writer.flush()

        def add(iteration: int, figures: dict[str, Any]) -> None:
            for key, value in figures.items():
                writer.add_scalar(_PREFIX + key, value, iteration)
            writer.flush()

        yield add
