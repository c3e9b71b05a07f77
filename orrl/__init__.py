"""Decide which case each operating room starts next. `__all__` is the whole public API."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

import gymnasium

from orrl.version import __version__

if TYPE_CHECKING:
    from orrl.api import (
        as_policy,
        evaluate,
        load_policy,
        observation_names,
        recommend,
        record,
        rllib_config,
        state_names,
        train,
    )
    from orrl.cluster import local_ray
    from orrl.envs.aec import RoomsAEC
    from orrl.envs.gym import RoomsGym
    from orrl.envs.rllib import RoomsEnv
    from orrl.envs.vector import RoomsVector
    from orrl.errors import InputError
    from orrl.evaluation.checker import ScheduleError, check_schedule
    from orrl.scenario import load_scenario

__all__ = [
    "InputError",
    "RoomsAEC",
    "RoomsEnv",
    "RoomsGym",
    "RoomsVector",
    "ScheduleError",
    "__version__",
    "as_policy",
    "check_schedule",
    "evaluate",
    "load_policy",
    "load_scenario",
    "local_ray",
    "observation_names",
    "recommend",
    "record",
    "rllib_config",
    "state_names",
    "train",
]

# Loaded on first use: some of these take seconds to import.
_HOMES = {
    "InputError": "errors",
    "RoomsAEC": "envs.aec",
    "RoomsEnv": "envs.rllib",
    "RoomsGym": "envs.gym",
    "RoomsVector": "envs.vector",
    "ScheduleError": "evaluation.checker",
    "check_schedule": "evaluation.checker",
    "load_scenario": "scenario",
    "local_ray": "cluster",
}

gymnasium.register("orrl/Rooms-v0", "orrl:RoomsGym", vector_entry_point="orrl:RoomsVector")


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'orrl' has no attribute '{name}'")
    return getattr(import_module(f"orrl.{_HOMES.get(name, 'api')}"), name)


def __dir__() -> list[str]:
    return __all__
