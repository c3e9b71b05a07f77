"""What a person sees while a run trains: a progress bar, and TensorBoard events."""

import math
from pathlib import Path
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn
from torch.utils.tensorboard import SummaryWriter

from orrl.training.objective.validation import LIMITED
from orrl.training.ppo.stops import stops_held
from orrl.training.runs.record import RunRecord
from orrl.training.runs.trainer import Step

_AGAINST_EVERY_AXIS = {"reward", "score", "emergency_wait", "emergencies_unserved"}


class Monitor:
    def __init__(
        self, folder: Path, record: RunRecord, rule: dict[str, float], quiet: bool
    ) -> None:
        self._record, self._rule = record, rule
        # Runs with the same tags: TensorBoard draws the rule and the limits as lines in the charts.
        names = ["learned", f"best-rule-{record.best_rule}", *["limit"] * bool(record.job.limits)]
        self._writers = [
            SummaryWriter(str(folder / "tensorboard" / name), purge_step=record.iterations + 1)
            for name in names
        ]
        # Runs of their own, since resuming discards a run's events from one step on.
        self._against = {
            axis: SummaryWriter(str(folder / "tensorboard" / f"by-{axis}"), purge_step=done + 1)
            for axis, done in self._spent().items()
        }
        self._welcome = f"To watch: tensorboard --logdir {folder}"
        if record.job.progress(record.iterations, record.loop_seconds) == 1:
            self._welcome = "This run is finished. To go on, raise --iterations or --time-budget."
        elif record.iterations:
            self._welcome = f"Resuming after iteration {record.iterations}. {self._welcome}"
        elif record.curve:
            self._welcome += (
                f"\nIt starts from the network of {record.job.start_from}, or one that imitates "
                f"it. On validation days, that network earns {record.curve[0]['reward']:,.1f}."
            )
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

    def _spent(self) -> dict[str, int]:
        return {"decisions": self._record.decisions, "seconds": round(self._record.loop_seconds)}

    def __enter__(self) -> Self:
        self._console.print(self._welcome, markup=False, highlight=False, soft_wrap=True)
        self._bar.start()
        return self

    def __exit__(self, *raised: object) -> None:
        if self._console.is_terminal:
            self._bar.stop()
        for writer in (*self._writers, *self._against.values()):
            writer.close()

    @stops_held()  # cut short, a writer may keep its queue's lock, and then never closes
    def show(self, step: Step, validation: dict[str, float] | None, progress: float) -> None:
        record, ours = self._record, self._writers[0]
        for key, value in step.figures.items():
            if not math.isnan(value):
                ours.add_scalar(f"training/{key}", value, record.iterations)
        for name, multiplier in step.multipliers.items():
            ours.add_scalar(f"multipliers/{name}", multiplier, record.iterations)
        speed = step.decisions / step.seconds
        ours.add_scalar("training/decisions_a_second", speed, record.iterations)
        left = round(record.loop_seconds * (1 - progress) / progress)
        text = (
            f"reward a day {record.curve[-1]['reward']:,.1f} "
            f"({record.best_rule}: {self._rule['reward']:,.1f}), {left // 60}:{left % 60:02} left"
        )
        self._bar.update(self._task, completed=progress, description=text)
        if validation is None:
            return
        limits = {LIMITED + name: limit for name, limit in record.job.limits.items()}
        for writer, means in zip(self._writers, (validation, self._rule, limits), strict=False):
            for key, value in means.items():
                tag = f"validation/{key}".replace(f"validation/{LIMITED}", "limits/")
                writer.add_scalar(tag, value, record.iterations)
            writer.flush()
        for axis, spent in self._spent().items():
            for key in validation.keys() & _AGAINST_EVERY_AXIS:
                self._against[axis].add_scalar(f"by_{axis}/{key}", validation[key], spent)
            self._against[axis].flush()
        if not self._console.is_terminal:
            self._console.print(f"Training {progress:4.0%}: {text}", highlight=False)
