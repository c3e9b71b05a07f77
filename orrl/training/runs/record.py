"""run.json: what a run was asked to do, and how far it has come."""

from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel

from orrl.files import read_versioned_json, write_atomically
from orrl.scenario.fields import validated
from orrl.training.objective.settings import Job

FORMAT_VERSION = 5
EARLIER_ITERATIONS = {"batched": 300, "stock": 80}


class RunRecord(BaseModel):
    format_version: Literal[1, 2, 3, 4, 5] = 5
    versions: dict[str, str] = {}  # of orrl, Ray and PyTorch, when it last trained
    finished: bool = False
    iterations: int = 0
    decisions: int = 0  # learned from
    training_seconds: float = 0  # sampling and learning only
    loop_seconds: float = 0  # with validation and saving: what a time budget counts
    best_iteration: int = 0
    best_validation_reward: float | None = None
    best_rule: str = ""
    best_rule_validation_reward: float = 0
    least_reward: float | None = None  # that of the policy that a fine-tuning run began with
    pressures: dict[str, float] = {}  # behind each limit's multiplier
    curve: list[dict[str, Any]] = []  # one point for each validation
    job: Job

    def save(self, folder: Path) -> None:
        write_atomically(folder / "run.json", self.model_dump_json(indent=1))


def parse_record(data: dict[str, Any], source: Path) -> RunRecord:
    record = validated(RunRecord, data, source)
    job = record.job
    was_shorter = record.format_version < (4 if job.view == "cases" else 2)
    if was_shorter and not (job.settings.iterations or job.time_budget):
        # It was to end at the default of its day.
        settings = job.settings.model_copy(update={"iterations": EARLIER_ITERATIONS[job.sampler]})
        record.job = job.model_copy(update={"settings": settings})
    record.format_version = 5
    return record


def load_record(folder: Path) -> RunRecord:
    path = folder / "run.json"
    return parse_record(read_versioned_json(path, FORMAT_VERSION), path)
