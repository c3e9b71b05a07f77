"""Decide which case each operating room starts next. `__all__` is the whole public API."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from orrl.api import evaluate, load_policy, recommend, train
    from orrl.envs.aec import RoomsAEC
    from orrl.envs.rllib import RoomsEnv
    from orrl.errors import InputError
    from orrl.evaluation.checker import ScheduleError, check_schedule
    from orrl.scenario import load_scenario

__all__ = [
    "InputError",
    "RoomsAEC",
    "RoomsEnv",
    "ScheduleError",
    "check_schedule",
    "evaluate",
    "load_policy",
    "load_scenario",
    "recommend",
    "train",
]

# Loaded on first use: some of these take seconds to import.
_HOMES = {
    "InputError": "errors",
    "RoomsAEC": "envs.aec",
    "RoomsEnv": "envs.rllib",
    "ScheduleError": "evaluation.checker",
    "check_schedule": "evaluation.checker",
    "load_scenario": "scenario",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'orrl' has no attribute '{name}'")
    return getattr(import_module(f"orrl.{_HOMES.get(name, 'api')}"), name)
