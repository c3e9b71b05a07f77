"""What a training run is asked to do."""

import json
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from orrl.scenario import Scenario
from orrl.scenario.fields import Count, NonNegative, Positive, Section, Share
from orrl.scenario.scale_model import scale_model

Several = Annotated[int, Field(ge=1, le=10_000_000, strict=True)]
MAX_WORKERS = 512
USUAL_ITERATIONS = {"batched": 1000, "stock": 80}


class Settings(Section):
    """PPO's settings. `docs/training.md` explains each."""

    format_version: Literal[1] = 1
    iterations: Several | None = None
    days_per_iteration: Annotated[Several, Field(le=100_000)] | None = None
    epochs: Annotated[Several, Field(le=100)] = 1
    minibatch: Annotated[Several, Field(ge=8)] = 2048
    learning_rate: Positive = 3e-3
    entropy: NonNegative = 0.02
    gae_lambda: Share = 0.85
    clip: Positive = 0.2
    width: Annotated[Several, Field(le=2048)] = 64
    bfloat16: bool = True
    validate_every: Several = 50
    scale_model: bool = True
    emergency_hour_cost: NonNegative = 0


def settings_toml(settings: Settings) -> str:
    """What `orrl train --settings` reads."""
    return "".join(f"{key} = {json.dumps(value)}\n" for key, value in settings if value is not None)


def _days_holding(scenario: Scenario, cases: int, fewest: int, most: int) -> int:
    return min(most, max(fewest, cases // scenario.most_cases))


class Job(Section):
    scenario: Scenario
    settings: Settings = Settings()
    seed: Annotated[Count, Field(lt=2**63)] = 0
    sampler: Literal["batched", "stock"] = "batched"
    num_workers: Annotated[Count, Field(le=MAX_WORKERS)] = 1
    time_budget: Positive | None = None
    gpu: bool = False
    module: str | None = None  # a researcher's class: only ever shown and compared, never imported

    @model_validator(mode="after")
    def _sampler_can_do_it(self) -> Self:
        if self.sampler == "stock" and self.settings.emergency_hour_cost:
            raise ValueError("emergency_hour_cost needs the batched sampler")
        return self

    @property
    def practice(self) -> Scenario:
        """What training days are drawn from. Among dozens of rooms, one choice's effect is lost."""
        return scale_model(self.scenario) if self.settings.scale_model else self.scenario

    @property
    def iterations(self) -> int | None:
        """None when only the time budget ends the run."""
        usual = None if self.time_budget else USUAL_ITERATIONS[self.sampler]
        return self.settings.iterations or usual

    @property
    def days_per_iteration(self) -> int:
        """By default, fewer days as they get bigger, so that an iteration stays short."""
        cases = 25_000 if self.sampler == "batched" else 5_000
        return self.settings.days_per_iteration or _days_holding(self.practice, cases, 8, 512)

    @property
    def validation_days(self) -> int:
        return _days_holding(self.scenario, 100_000, 32, 1000)

    def progress(self, iteration: int, seconds: float) -> float:
        """The share of the run that is done, by whichever limit comes first."""
        by_count = iteration / self.iterations if self.iterations else 0
        return min(1.0, max(by_count, seconds / self.time_budget if self.time_budget else 0))
