"""From what a user asks for, and any run that they resume, to a job."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from orrl.cores import usable_cores
from orrl.errors import InputError, require_unchanged
from orrl.scenario.fields import read_toml, validated
from orrl.training.objective.settings import ABLATIONS, TRAINING_COSTS, Job, Settings
from orrl.training.objective.task import Asked, Task
from orrl.training.runs.record import RunRecord, load_record

_FIXED_FOR_A_RUN = (
    "width",
    "days_per_iteration",
    "validation_days",
    "scale_model",
    "disruptions",
    "full_cost_rooms",
    "planned_lists",
    "expected_emergencies",
    *TRAINING_COSTS,
    *ABLATIONS,
)
Changes = dict[str, Any]


def chosen_settings(settings: Mapping[str, Any] | str | Path | None) -> Changes:
    if isinstance(settings, str | Path):
        read = validated(Settings, read_toml(Path(settings)), settings)
        return read.model_dump(exclude_unset=True)
    return dict(settings or {})


def _changed(job: Job, flags: Changes, settings: Changes) -> Job:
    tuned = job.settings.model_dump() | settings
    return validated(Job, dict(job) | flags | {"settings": tuned}, "train")


def new_job(task: Task, flags: Changes, settings: Changes) -> Job:
    workers = min(4, max(1, usable_cores() - 1))
    usual = task.usual_settings(is_batched=flags.get("sampler") != "stock")
    return _changed(Job(**task.fields, num_workers=workers), flags, usual | settings)


def resumed_job(folder: Path, asked: Asked, flags: Changes, settings: Changes) -> Job:
    if not (folder / "run.json").exists():
        raise InputError(f"{folder}: there is no run to resume here. Check --out.")
    record = load_record(folder)
    before = record.job
    asked.require_as_before(folder, before)
    for key in ("seed", "sampler"):
        require_unchanged(folder, key, flags.get(key), getattr(before, key))
    for key in _FIXED_FOR_A_RUN:
        require_unchanged(folder, key, settings.get(key), getattr(before.settings, key))
    job = _changed(before, flags, settings)
    if _ends(job) == _ends(before):
        return job
    if record.finished:
        # The limit that ended it would end it again at once, so the new ones stand alone.
        job = _changed(before, {"time_budget": None} | flags, {"iterations": None} | settings)
    _require_more_to_do(folder, job, record)
    return job


def _ends(job: Job) -> tuple[int | None, float | None]:
    return job.iterations, job.time_budget


def _require_more_to_do(folder: Path, job: Job, record: RunRecord) -> None:
    if job.progress(record.iterations, record.loop_seconds) < 1:
        return
    by_count = job.iterations is not None and job.iterations <= record.iterations
    raise InputError(
        f"{folder}: this run has already done {record.iterations:,} iterations in "
        f"{record.loop_seconds:,.1f} seconds, and limits count from its start. To go on, give a "
        f"larger {'--iterations' if by_count else '--time-budget'}."
    )
