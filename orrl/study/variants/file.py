"""A study's file, as it is written. `docs/studies.md` explains each key."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from orrl.errors import InputError, suggestion
from orrl.evaluation.compare import MAX_DAYS
from orrl.policies.look_ahead import MOST_FUTURES, USUAL_FUTURES
from orrl.policies.rules import rule_names
from orrl.scenario.fields import Count, Name, Positive, Section, read_toml, validated
from orrl.scenario.world import Shift, load_shift
from orrl.training.objective.limits import parse_limits
from orrl.training.objective.settings import Settings, Several

FORMAT_VERSION = 1
MOST_SEEDS, MOST_RUNS = 1000, 10_000
FOR_ANY_POLICY = {"policy", "module", "features", "futures"}
_OTHER_SPELLINGS = {"from": "start_from", "limits": "limit"}


def _listed(given: Any) -> Any:
    return given if isinstance(given, list) else [given]


def _limits(given: Any) -> Any:
    return given if isinstance(given, dict) else parse_limits(map(str, _listed(given)))


Seed = Annotated[Count, Field(lt=2**62)]
Names = Annotated[list[str], BeforeValidator(_listed), Field(min_length=1)]
AnyShift = Annotated[Shift, BeforeValidator(lambda given: load_shift(given, "shift"))]


class _Table(Section):
    @model_validator(mode="before")
    @classmethod
    def _spelt_as_flags(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        tidy: dict[str, Any] = {}
        for given, value in data.items():
            key = given.lower().lstrip("-").replace("-", "_")
            key = _OTHER_SPELLINGS.get(key, key)
            if key not in cls.model_fields:
                raise ValueError(f"unknown key '{given}'. {cls._advice(key, value)}")
            if tidy.setdefault(key, value) != value:
                raise ValueError(f"{given} is given twice, with different values. Keep one")
        return tidy

    @classmethod
    def _advice(cls, key: str, value: Any) -> str:
        if key in StudyFile.model_fields:
            return "It belongs at the top of the file"
        if key[:1].isdigit() and isinstance(value, dict):
            return "Put a name that has a point in it within quotes"
        known = (name.removeprefix("start_") for name in cls.model_fields)
        return suggestion(key, known, always=True)


class Variant(_Table, Settings):
    """PPO's settings, and the flags of `orrl train`. Or else a policy that needs no training."""

    policy: str | None = None
    futures: Annotated[Several, Field(le=MOST_FUTURES)] = USUAL_FUTURES
    settings: str | None = None
    scenario: Names | None = None
    view: Literal["types", "cases"] | None = None
    start_from: str | None = None
    limit: Annotated[dict[str, Any] | None, BeforeValidator(_limits)] = None
    shift: AnyShift = Shift()
    module: str | None = None
    reward: str | None = None
    features: str | None = None
    sampler: Literal["batched", "stock"] = "batched"
    time_budget: Positive | None = None
    seed: Seed = 0
    num_workers: Count = 0

    @model_validator(mode="after")
    def _trains_or_plays(self) -> Self:
        if self.policy is not None and (keys := self.model_fields_set - FOR_ANY_POLICY):
            worlds = ". To test every variant under a shift, add [worlds.NAME]" * ("shift" in keys)
            raise ValueError(
                f"a variant with a policy is not trained, so it takes no {min(keys)}. To train "
                f"from that policy, write from = in place of policy ={worlds}"
            )
        return self


class WorldKeys(_Table):
    shift: AnyShift = Shift()
    actual: str | None = None

    @model_validator(mode="after")
    def _has_either(self) -> Self:
        if not self.model_fields_set:
            raise ValueError("give it a shift, or an actual scenario")
        return self


class StudyFile(_Table):
    format_version: Literal[1]
    scenarios: Names
    seeds: Annotated[list[Seed], Field(min_length=1, max_length=MOST_SEEDS)] = [0, 1, 2, 3, 4]  # noqa: RUF012
    days: Annotated[Several, Field(le=MAX_DAYS)] = 1000
    baseline: str | None = None
    settings: Variant = Variant()
    variants: Annotated[dict[Name, Variant], Field(min_length=1)]
    worlds: dict[Name, WorldKeys] = Field(default_factory=dict)

    @field_validator("seeds", mode="before")
    @classmethod
    def _count_or_list(cls, seeds: Any) -> Any:
        if isinstance(seeds, list):
            return seeds
        if type(seeds) is not int or not 1 <= seeds <= MOST_SEEDS:
            raise ValueError(f"give a count from 1 to {MOST_SEEDS:,} or a list, not {seeds!r:.60}")
        return list(range(seeds))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(set(self.seeds)) < len(self.seeds):
            raise ValueError("seeds: one is given twice, and would count as two runs. Keep one")
        if self.baseline not in (None, *self.variants):
            nearest = suggestion(str(self.baseline), self.variants)
            raise ValueError(f"baseline: there is no variant '{self.baseline}'. {nearest}")
        if self.settings.policy is not None:
            raise ValueError("settings.policy: a policy belongs to one variant. Move it there")
        for name in self.variants.keys() & rule_names():
            if self.variants[name].policy != name:
                raise ValueError(f"variants.{name}: a rule in the tables has that name. Rename it")
        if (runs := len(self.scenarios) * len(self.variants) * len(self.seeds)) > MOST_RUNS:
            raise ValueError(f"{runs:,} runs is over the limit of {MOST_RUNS:,}. Split the study")
        return self


def read_study_file(path: Path) -> StudyFile:
    data = read_toml(path)
    if isinstance(version := data.get("format_version"), int) and version > FORMAT_VERSION:
        raise InputError(f"{path}: format_version {version} needs a newer orrl. Upgrade it.")
    return validated(StudyFile, data, path)
