"""search.json: a search's trials so far. Resuming reads this, and none of Tune's pickles."""

from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel

from orrl.files import read_versioned_json, write_atomically
from orrl.scenario import Scenario
from orrl.scenario.fields import validated

LEDGER_FILE = "search.json"


class Trial(BaseModel):
    point: dict[str, Any]
    status: Literal["unfinished", "finished", "stopped early", "failed"] = "unfinished"
    iterations: int = 0
    validation_reward: float | None = None
    error: str = ""


class Ledger(BaseModel):
    format_version: Literal[1] = 1
    scenario: Scenario
    seed: int
    space: dict[str, Any]
    planned_trials: int
    trials: list[Trial] = []

    def save(self, folder: Path) -> None:
        write_atomically(folder / LEDGER_FILE, self.model_dump_json(indent=1))

    def ranking(self) -> list[int]:
        """The numbers of the trials that have a score, best first."""
        scores = {
            n: t.validation_reward
            for n, t in enumerate(self.trials)
            if t.validation_reward is not None
        }
        return sorted(scores, key=lambda number: -scores[number])


def load_ledger(folder: Path) -> Ledger:
    path = folder / LEDGER_FILE
    return validated(Ledger, read_versioned_json(path, newest=1), path)


def trial_folder(folder: Path, number: int) -> Path:
    return folder / "trials" / str(number)
