"""The options that every environment takes."""

import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass, fields
from typing import Any, Self

from orrl.errors import InputError, suggestion
from orrl.scenario.world import AnyShift
from orrl.sim import Stream
from orrl.views import require_view

RENDER_MODES = ["ansi", "rgb_array", "human"]
STREAMS = {"training": Stream.TRAINING, "validation": Stream.VALIDATION}


def warn_of_unknown(keys: Collection[str], known: Collection[str], where: str) -> None:
    for key in keys:
        if key not in known:
            message = f"{where}: the unknown key '{key}' is ignored. {suggestion(str(key), known)}"
            warnings.warn(message, stacklevel=3)


@dataclass(frozen=True)
class Options:
    """docs/environments.md explains each."""

    masked: str = "raise"
    flat: bool = False
    view: str = "types"
    seed: int | None = None
    days: str = "training"
    scale_rewards: bool = False
    observation_key: str = "observation"
    render_mode: str | None = None
    shift: AnyShift | None = None

    def __post_init__(self) -> None:
        require_view(self.view)
        choices: dict[str, Collection[Any]] = {
            "masked": ("raise", "wait"),
            "flat": (False, True),
            "days": tuple(STREAMS),
            "scale_rewards": (False, True),
            "observation_key": ("observation", "observations"),
            "render_mode": (None, *RENDER_MODES),
        }
        for key, known in choices.items():
            if (given := getattr(self, key)) not in known:
                raise InputError(f"{key}: {given!r} is not one of {', '.join(map(repr, known))}.")

    @classmethod
    def of(cls, given: Mapping[str, Any], where: str, *others: str) -> Self:
        """`others` are keys that the caller reads itself."""
        known = [field.name for field in fields(cls)]
        warn_of_unknown(given, [*known, *others], where)
        return cls(**{key: given[key] for key in known if key in given})
