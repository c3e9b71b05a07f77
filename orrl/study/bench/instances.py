"""The benchmark's instances. Their plans and tuned rules are data, so no solver moves a score.

Never edit a version's files. `experiments/make_bench.py` makes those of a new one.
"""

import gzip
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, Literal

import tomli_w
from pydantic import BaseModel

from orrl.errors import InputError, suggestion
from orrl.files import read_versioned_json, require_unused, staged_folder, write_atomically
from orrl.scenario import Plan, Scenario
from orrl.sim import DaySource, Stream

VERSION, SEED = 1, 0
FOLDER = Path(__file__).parent / f"v{VERSION}"
REFERENCE_FILE = "reference.json"
Reference = dict[str, dict[str, dict[str, Any]]]  # by instance and policy: the means


class Instance(BaseModel):
    format_version: Literal[1]
    scenario: Scenario
    days: int
    lists: list[Plan]
    fitted: dict[str, list[float]]  # each rule's parameters
    best_rule: str = ""
    best_rule_rewards: list[float] = []  # day by day, so that a gain over it needs no replay

    @property
    def size(self) -> int:
        return len(self.lists)

    def plans(self, stream: Stream, numbers: Sequence[int]) -> list[Plan]:
        return [self.lists[number] for number in numbers]

    def source(self) -> DaySource:
        return DaySource(self.scenario, self, fitted=self.fitted)


def load_instance(name: str) -> Instance:
    return Instance.model_validate_json(gzip.decompress((FOLDER / f"{name}.json.gz").read_bytes()))


def export_scenarios(names: Iterable[str], path: Path) -> None:
    require_unused(path, "Choose another --export.")
    with staged_folder(path) as folder:
        for name in names:
            keys = load_instance(name).scenario.model_dump(mode="json", exclude_defaults=True)
            write_atomically(folder / f"{name}.toml", tomli_w.dumps(keys))


def reference_scores(names: Sequence[str] = ()) -> Reference:
    """Of the instances named, or of them all."""
    every: Reference = read_versioned_json(FOLDER / REFERENCE_FILE, newest=1)["instances"]
    for name in names:
        if name not in every:
            raise InputError(f"--instance: there is no '{name}'. {suggestion(name, every)}")
    return {name: scores for name, scores in every.items() if name in names or not names}
