"""What a study keeps: study.json, and each run's scores.json. Its tables are made from these."""

import json
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any, Literal, NamedTuple

from pydantic import BaseModel

from orrl.errors import InputError
from orrl.files import read_versioned_json, require_unused, write_atomically
from orrl.scenario.fields import validated
from orrl.study.variants.design import Cell, Design
from orrl.study.variants.file import Variant
from orrl.training.objective.settings import Job
from orrl.training.objective.task import edited_hook
from orrl.version import versions

STUDY_FILE, SCORES_FILE = "study.json", "scores.json"
Means = dict[str, float | None]  # None if no day had a case for it


class _Begun(BaseModel):
    asked: dict[str, Any]
    job: Job | None


class _StudyRecord(BaseModel):
    format_version: Literal[1] = 1
    versions: dict[str, str]
    cells: dict[str, _Begun] = {}  # by folder


class Scored(BaseModel):
    """On one test's days."""

    means: Means
    rules: dict[str, Means]
    warnings: list[str]


class RunScores(BaseModel):
    format_version: Literal[1] = 1
    versions: dict[str, str] = {}
    error: str = ""
    tests: dict[str, Scored] = {}  # by key

    def covers(self, cell: Cell) -> bool:
        return {test.key for test in cell.tests} <= self.tests.keys()


class Run(NamedTuple):
    cell: Cell
    seed: int
    folder: Path

    def __str__(self) -> str:
        return f"{self.cell.variant} on {self.cell.tests[0].label}, seed {self.seed}"

    def scores(self) -> RunScores:
        if not (path := self.folder / SCORES_FILE).exists():
            return RunScores()
        return validated(RunScores, read_versioned_json(path, newest=1), path)

    def save(self, scores: RunScores) -> None:
        scores.versions = versions()
        write_atomically(self.folder / SCORES_FILE, scores.model_dump_json(indent=1))


def _has_begun(cell: Path) -> bool:
    """Whether any of its runs has anything to lose."""
    scored = (read_versioned_json(path, 1).get("tests") for path in cell.glob(f"*/{SCORES_FILE}"))
    return any(cell.glob("*/*.safetensors")) or any(scored)


def _changes(cell: Cell, before: _Begun) -> Iterator[str]:
    """What it began with, and no longer has."""
    for name in sorted(before.asked | cell.asked):
        if (then := before.asked.get(name)) == cell.asked.get(name):
            continue
        if name in Variant.model_fields.keys() - {"scenario"}:
            yield f"no {name}" if then is None else f"{name} = {json.dumps(then)}"
        else:
            yield f"another {name}"
    if before.job and (hook := edited_hook(cell.own, before.job)):
        yield f"a {hook.role} hook that gave other values"


def open_study(design: Design, folder: Path, resume: bool) -> list[Run]:
    """Begin it, or go on. A variant that has begun keeps the defaults that it began with."""
    path, record = folder / STUDY_FILE, _StudyRecord(versions=versions())
    if path.exists():
        record.cells = validated(_StudyRecord, read_versioned_json(path, newest=1), path).cells
    elif resume:
        raise InputError(f"{folder}: there is no study to resume here. Check --out.")
    else:
        require_unused(folder)
    cells, changed = [], dict[str, list[str]]()
    for cell in design.cells:
        key = cell.folder.as_posix()
        if key not in record.cells or not _has_begun(folder / cell.folder):
            record.cells[key] = _Begun(asked=cell.asked, job=cell.job)
        before = record.cells[key]
        if was := next(_changes(cell, before), None):
            changed.setdefault(f"the variant '{cell.variant}' began with {was}", []).append(key)
        cells.append(cell._replace(job=before.job))
    if changed:
        raise InputError(
            f"{folder}: {'; '.join(changed)}. Put that back. Or, to run a variant afresh, rename "
            f"it or delete its folder: {', '.join(chain(*changed.values()))}"
        )
    write_atomically(path, record.model_dump_json(indent=1))
    return [
        Run(cell, seed, (folder / cell.folder / f"seed-{seed}").resolve())
        for seed in design.seeds
        for cell in cells
    ]
