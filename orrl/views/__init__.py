"""What a policy sees and may do. `view_of` is the one place that chooses."""

from collections.abc import Callable, Iterable
from typing import Protocol

import numpy as np

from orrl.errors import InputError, suggestion
from orrl.sim import Simulator, Suite
from orrl.views.cases import CasesView
from orrl.views.choices import Choices
from orrl.views.types import LISTS, QUEUES, TypesView

__all__ = ["DEFAULT_VIEW", "FEATURE_VERSION", "Choices", "View", "require_view", "view_of"]

# Rises whenever a feature changes meaning, since a policy file is only good for its features.
FEATURE_VERSION = 1
DEFAULT_VIEW = "types"


class View(Protocol):
    """Arrays have a row for each day that is still in play."""

    name: str
    size: int  # of an observation
    block_size: int  # of the part of it that describes one action
    critic_size: int
    worth_at: int  # where the critic's state has the worth of the cases left
    action_count: int

    def feature_names(self, type_names: Iterable[str]) -> list[str]: ...

    def state_names(self, type_names: Iterable[str]) -> list[str]:
        """Of the columns of `critic_state`."""

    def observe(self, simulator: Simulator) -> np.ndarray:
        """Only what a control desk knows at that moment."""

    def choices(self, simulator: Simulator) -> Choices: ...

    def look(self, simulator: Simulator) -> tuple[np.ndarray, Choices]:
        """Both of the above, which may be quicker."""

    def critic_state(self, simulator: Simulator) -> np.ndarray:
        """For the critic alone: it holds true durations and later arrivals."""


def _types_view(suite: Suite) -> View:
    # Released policies for interchangeable cases were trained without the features of lists.
    return TypesView(suite, [QUEUES] if suite.cases_are_interchangeable else [QUEUES, LISTS])


_VIEWS: dict[str, Callable[[Suite], View]] = {
    "types": _types_view,
    "cases": lambda suite: CasesView(),
}


def require_view(name: str) -> None:
    if name not in list(_VIEWS):
        raise InputError(f"view: there is no '{name}'. {suggestion(str(name), _VIEWS)}")


def view_of(suite: Suite, name: str = DEFAULT_VIEW) -> View:
    require_view(name)
    return _VIEWS[name](suite)
