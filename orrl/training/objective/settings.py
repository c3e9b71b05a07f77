"""What a training run is asked to do."""

import json
from itertools import product
from typing import Annotated, Literal, Self

from pydantic import BaseModel, Field, model_validator

from orrl.scenario import Scenario
from orrl.scenario.fields import Count, NonNegative, Positive, Section, Share
from orrl.scenario.scale_model import scale_model
from orrl.scenario.world import Shift
from orrl.training.objective.limited import DAYS_IN_A_TAIL, limited_by

Several = Annotated[int, Field(ge=1, le=10_000_000, strict=True)]
MAX_WORKERS = 512
MOST_JUDGED_SUITES = 12
MOST_VALIDATION_DAYS = 100_000
USUAL_ITERATIONS = {"batched": 1000, "stock": 80}
USUAL_ITERATIONS_FOR_CASES = 700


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
    validation_days: Annotated[Several, Field(le=MOST_VALIDATION_DAYS)] | None = None
    keep: Literal["best", "latest"] = "best"
    scale_model: bool = True
    emergency_hour_cost: NonNegative = 0
    unstarted_emergency_cost: NonNegative = 0
    late_first_case_cost: NonNegative = 0
    full_cost_rooms: Several = 1
    expected_emergencies: bool = False
    planned_lists: Annotated[Count, Field(le=10_000)] = 0
    disruptions: Share = 0
    critic: Literal["hindsight", "centralised", "local"] = "hindsight"
    shared_policy: bool = True
    turn_order: Literal["fixed", "shuffled"] | None = None
    plan: bool = True
    imitation_days: Annotated[Several, Field(le=100_000)] | None = None

    def emergency_costs(self, rooms: int) -> tuple[float, float]:
        """For an hour's wait, and for one never started. A small suite can ill spare a room."""
        share = min(1.0, rooms / self.full_cost_rooms) ** 2
        return share * self.emergency_hour_cost, share * self.unstarted_emergency_cost


TRAINING_COSTS = ("emergency_hour_cost", "unstarted_emergency_cost", "late_first_case_cost")
ABLATIONS = ("critic", "shared_policy", "turn_order", "plan")


def settings_toml(settings: Settings) -> str:
    """What `orrl train --settings` reads."""
    return "".join(f"{key} = {json.dumps(value)}\n" for key, value in settings if value is not None)


def _days_holding(scenario: Scenario, cases: int, fewest: int, most: int) -> int:
    return min(most, max(fewest, cases // scenario.most_cases))


class Aim(BaseModel):
    """What is to be learned, which a search's trials all share."""

    scenario: Scenario
    others: tuple[Scenario, ...] = ()  # more suites to train on
    view: Literal["types", "cases"] = "types"
    limits: dict[str, float] = Field(default_factory=dict)
    shift: Shift = Shift()
    # These four are only ever shown and compared, never imported.
    start_from: str | None = None
    module: str | None = None
    reward: str | None = None
    features: str | None = None
    feature_count: Count = 0
    probes: dict[str, list[float] | None] = Field(default_factory=dict)  # by a hook's role

    @property
    def scenarios(self) -> tuple[Scenario, ...]:
        return self.scenario, *self.others


class Job(Aim, Section):
    settings: Settings = Settings()
    seed: Annotated[Count, Field(lt=2**63)] = 0
    sampler: Literal["batched", "stock"] = "batched"
    num_workers: Annotated[Count, Field(le=MAX_WORKERS)] = 1
    time_budget: Positive | None = None
    gpu: bool = False

    @model_validator(mode="after")
    def _sampler_can_do_it(self) -> Self:
        keys = *TRAINING_COSTS, "expected_emergencies", "planned_lists", "disruptions", *ABLATIONS
        usual = Settings()
        asked = {key: getattr(self.settings, key) != getattr(usual, key) for key in keys}
        others = {"a limit": self.limits, "a second suite": self.others}
        for what, given in (asked | others | {"a hook": self.reward or self.features}).items():
            if given and self.sampler == "stock":
                raise ValueError(f"{what} needs the batched sampler")
        return self

    @model_validator(mode="after")
    def _rooms_can_have_their_own(self) -> Self:
        if not self.settings.shared_policy and (self.module or self.others):
            raise ValueError("shared_policy = false needs one suite, and the built-in network")
        return self

    @model_validator(mode="after")
    def _tails_can_be_judged(self) -> Self:
        have = self.settings.validation_days or MOST_VALIDATION_DAYS
        for name, scenario in product(self.limits, self.scenarios[:MOST_JUDGED_SUITES]):
            if (needed := limited_by(name).days_needed(scenario)) > have:
                cure = "Raise validation_days, or c" if needed <= MOST_VALIDATION_DAYS else "C"
                raise ValueError(
                    f"the limit {name} needs {needed:,} validation days, so that "
                    f"{DAYS_IN_A_TAIL} lie beyond its percentile, and can have only {have:,}. "
                    f"{cure}hoose a lower percentile"
                )
        return self

    @property
    def training_scenario(self) -> Scenario:
        """What training days are drawn from. Among dozens of rooms, one choice's effect is lost."""
        needs_every_room = self.others or self.limits or self.reward or self.features
        is_scaled = (
            self.settings.scale_model and self.settings.shared_policy and not needs_every_room
        )
        return scale_model(self.scenario) if is_scaled else self.scenario

    @property
    def iterations(self) -> int | None:
        """None when only the time budget ends the run."""
        usual = USUAL_ITERATIONS[self.sampler]
        if self.view == "cases":
            usual = min(usual, USUAL_ITERATIONS_FOR_CASES)
        return self.settings.iterations or (None if self.time_budget else usual)

    @property
    def days_per_iteration(self) -> int:
        """By default, fewer days as they get bigger, so that an iteration stays short."""
        cases = 25_000 if self.sampler == "batched" else 5_000
        return self.settings.days_per_iteration or _days_holding(
            self.training_scenario, cases, 8, 512
        )

    def validation_days(self, scenario: Scenario) -> int:
        """Limits are judged on more days, since some measures vary widely. Tails need most."""
        limited = [limited_by(name) for name in self.limits]
        more = 4 if any(one.tail or one.type for one in limited) else 2 if limited else 1
        suites = min(len(self.scenarios), MOST_JUDGED_SUITES)
        usual = _days_holding(scenario, more * 100_000 // suites, 32, more * 1000)
        needed = (one.days_needed(scenario) for one in limited)
        return self.settings.validation_days or max([usual, *needed])

    def progress(self, iteration: int, seconds: float) -> float:
        """The share of the run that is done, by whichever limit comes first."""
        by_count = iteration / self.iterations if self.iterations else 0
        return min(1.0, max(by_count, seconds / self.time_budget if self.time_budget else 0))
