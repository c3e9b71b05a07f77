"""search.json: a search's trials so far. Resuming reads this, and none of Tune's pickles."""

from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, Field

from orrl.files import read_versioned_json, write_atomically
from orrl.scenario.fields import validated
from orrl.training.objective.settings import Aim, Job, Settings
from orrl.training.search.space import parse_space

SEARCH_FILE = "search.json"
START_FILE = "start.safetensors"  # the policy that every trial fine-tunes, if there is one
_VERSION_1_DEFAULTS = {"minibatch": 1024, "validate_every": 20}


class Trial(BaseModel):
    point: dict[str, Any]
    status: Literal["unfinished", "finished", "stopped early", "failed"] = "unfinished"
    iterations: int = 0
    validation_reward: float | None = None
    added: float = 0  # by a reward hook
    shortfall: float = 0  # from the limits
    error: str = ""


class SearchRecord(Aim):
    format_version: Literal[5] = 5
    versions: dict[str, str] = Field(default_factory=dict)  # as in a run's record
    seed: int
    space: dict[str, Any]
    # For what the space leaves out, so that a search keeps its meaning when defaults change.
    defaults: dict[str, Any] = Settings().model_dump()
    planned_trials: int
    trials: list[Trial] = Field(default_factory=list)

    def save(self, folder: Path) -> None:
        write_atomically(folder / SEARCH_FILE, self.model_dump_json(indent=1))

    def job(self, point: dict[str, Any]) -> Job:
        """That of the trial with these settings."""
        shared = *Aim.model_fields, "seed"
        settings = parse_space(self.space, "space", self.defaults).settings(point)
        keys = {key: getattr(self, key) for key in shared}
        return validated(Job, keys | {"settings": settings, "num_workers": 0}, "tune")

    @property
    def trials_left(self) -> int:
        return self.planned_trials - sum(trial.status != "unfinished" for trial in self.trials)

    def ranking(self) -> list[int]:
        """The numbers of the trials that have a score, best first, and limits before reward."""
        scores = {
            n: (t.shortfall, -t.validation_reward - t.added)
            for n, t in enumerate(self.trials)
            if t.validation_reward is not None
        }
        return sorted(scores, key=scores.__getitem__)


def load_search(folder: Path) -> SearchRecord:
    path = folder / SEARCH_FILE
    stored = read_versioned_json(path, newest=5)
    if stored["format_version"] == 1:
        stored |= {"defaults": _VERSION_1_DEFAULTS}
    return validated(SearchRecord, stored | {"format_version": 5}, path)


def trial_folder(folder: Path, number: int) -> Path:
    return folder / "trials" / str(number)
