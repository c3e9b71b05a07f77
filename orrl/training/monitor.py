"""What a person sees while a run trains: a progress bar, and TensorBoard events."""

import math
from pathlib import Path
from types import TracebackType
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn
from torch.utils.tensorboard import SummaryWriter

from orrl.training.record import RunRecord
from orrl.training.trainer import Step
from orrl.training.validation import LIMITED


class Monitor:
    def __init__(
        self, folder: Path, record: RunRecord, rule: dict[str, float], quiet: bool
    ) -> None:
        self._record, self._rule = record, rule
        # Two runs with the same tags: TensorBoard draws the rule as a line in every chart.
        self._ours, self._reference = (
            SummaryWriter(str(folder / "tensorboard" / name), purge_step=record.iterations + 1)
            for name in ("learned", f"best-rule-{record.best_rule}")
        )
        self._limits = None
        if record.job.limits:
            path = folder / "tensorboard" / "limit"
            self._limits = SummaryWriter(str(path), purge_step=record.iterations + 1)
        self._welcome = f"To watch: tensorboard --logdir {folder}"
        if record.job.progress(record.iterations, record.loop_seconds) == 1:
            self._welcome = "This run is finished. To go on, raise --iterations or --time-budget."
        elif record.iterations:
            self._welcome = f"Resuming after iteration {record.iterations}. {self._welcome}"
        self._console = Console(stderr=True, quiet=quiet)
        self._bar = Progress(
            TextColumn("Training"),
            BarColumn(bar_width=16),
            TaskProgressColumn(),
            TextColumn("{task.description}"),
            console=self._console,
            disable=not self._console.is_terminal,
            refresh_per_second=2,
        )
        self._task = self._bar.add_task("", total=1)

    def __enter__(self) -> Self:
        self._console.print(self._welcome, markup=False, highlight=False, soft_wrap=True)
        self._bar.start()
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        if self._console.is_terminal:
            self._bar.stop()
        self._ours.close()
        self._reference.close()
        if self._limits:
            self._limits.close()

    def show(self, step: Step, validation: dict[str, float] | None, progress: float) -> None:
        record = self._record
        for key in ("day_reward", "entropy", "explained_variance"):
            if not math.isnan(value := getattr(step, key)):
                self._ours.add_scalar(f"training/{key}", value, record.iterations)
        for name, multiplier in step.multipliers.items():
            self._ours.add_scalar(f"multipliers/{name}", multiplier, record.iterations)
        speed = step.decisions / step.seconds
        self._ours.add_scalar("training/decisions_a_second", speed, record.iterations)
        left = round(record.loop_seconds * (1 - progress) / progress)
        text = (
            f"reward a day {record.curve[-1]['reward']:,.1f} "
            f"({record.best_rule}: {self._rule['reward']:,.1f}), {left // 60}:{left % 60:02} left"
        )
        self._bar.update(self._task, completed=progress, description=text)
        if validation is None:
            return
        for writer, means in ((self._ours, validation), (self._reference, self._rule)):
            for key, value in means.items():
                tag = f"validation/{key}".replace(f"validation/{LIMITED}", "limits/")
                writer.add_scalar(tag, value, record.iterations)
            writer.flush()
        if self._limits:
            for name, limit in record.job.limits.items():
                self._limits.add_scalar(f"limits/{name}", limit, record.iterations)
            self._limits.flush()
        if not self._console.is_terminal:
            self._console.print(f"Training {progress:4.0%}: {text}", highlight=False)
