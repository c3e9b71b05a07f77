"""The settings that a search may vary, and those it holds fixed."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, Self

from pydantic import model_validator

from orrl.errors import InputError
from orrl.scenario.fields import Section, read_toml, validated
from orrl.training.objective.settings import Settings

DEFAULT_SPACE = Path(__file__).parent / "space.toml"
TRIAL_ITERATIONS = 180


class SettingRange(Section):
    low: int | float
    high: int | float
    log: bool = False

    @model_validator(mode="after")
    def _is_a_range(self) -> Self:
        if self.low >= self.high or (self.log and self.low <= 0):
            raise ValueError("low must be below high, and above 0 on a log scale")
        return self


class Space(NamedTuple):
    fixed: dict[str, Any]
    varied: dict[str, SettingRange | list[Any]]

    def settings(self, point: dict[str, Any]) -> Settings:
        return Settings(**self.fixed | point)


def load_space(path: Path) -> dict[str, Any]:
    table = read_toml(path)
    parse_space(table, path)
    return table


def parse_space(table: dict[str, Any], source: object, defaults: Mapping[str, Any] = {}) -> Space:
    space = Space({**defaults, "iterations": TRIAL_ITERATIONS}, {})
    for key, value in table.items():
        if isinstance(value, dict):
            span = space.varied[key] = validated(SettingRange, value, f"{source}: {key}")
            extremes: list[Any] = [span.low, span.high]
        elif isinstance(value, list):
            extremes = space.varied[key] = value
        else:
            extremes, space.fixed[key] = [value], value
        if not extremes:
            raise InputError(f"{source}: {key}: the list is empty. Give at least one value.")
        for extreme in extremes:
            validated(Settings, {key: extreme}, source)
    if not space.varied:
        raise InputError(
            f"{source}: nothing to search. Give a setting a list of values, or "
            f"{{ low = ..., high = ... }}."
        )
    return space
