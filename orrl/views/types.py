"""The paper's view: a room chooses a type of case, and sees a block of features for each type."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from orrl.sim import Simulator, Suite
from orrl.sim.outlook import blank_workload
from orrl.views.choices import Choices
from orrl.views.critic import CRITIC_LAYOUT, WORTH, OfDay, OfQueue, critic_size, reveal
from orrl.views.features import Features, Layout, Sheet, clip_rows
from orrl.views.lists import OfOffer, OfRoom, observe_lists
from orrl.views.queues import OfSuite, OfType, observe_queues


class FeatureGroup(NamedTuple):
    of_suite: type[Features]
    of_type: type[Features]
    fill: Callable[..., None]  # compiled


QUEUES = FeatureGroup(OfSuite, OfType, observe_queues)
LISTS = FeatureGroup(OfRoom, OfOffer, observe_lists)


class TypesView:
    """An observation is each group's features of the suite, then a block for each type.

    Its size does not depend on the number of rooms, cases or slots.
    """

    name = "types"
    worth_at = WORTH

    def __init__(self, suite: Suite, groups: Sequence[FeatureGroup]) -> None:
        self._of_suite = [feature for group in groups for feature in group.of_suite]
        self._of_type = [feature for group in groups for feature in group.of_type]
        self.block_size = len(self._of_type)
        self.size = len(self._of_suite) + self.block_size * len(suite.types)
        self.critic_size = critic_size(suite)
        self.action_count = 1 + len(suite.types)
        self._fills, suite_at, type_at = [], 0, len(self._of_suite)
        for group in groups:
            self._fills.append((group.fill, Layout(suite_at, type_at, self.block_size)))
            suite_at, type_at = suite_at + len(group.of_suite), type_at + len(group.of_type)

    def feature_names(self, type_names: Iterable[str]) -> list[str]:
        blocks = [f"{kind}.{feature.name}" for kind in type_names for feature in self._of_type]
        return [feature.name for feature in self._of_suite] + blocks

    def state_names(self, type_names: Iterable[str]) -> list[str]:
        blocks = [f"{kind}.{feature.name}" for kind in type_names for feature in OfQueue]
        return [*OfDay.__members__, *blocks, "worth", "shortfall"]

    def observe(self, simulator: Simulator) -> np.ndarray:
        out = np.zeros((len(simulator.live), self.size), np.float32)
        workload = blank_workload(simulator.suite)
        for fill, layout in self._fills:
            fill(*simulator.arrays, Sheet(out, layout, workload))
        clip_rows(out)
        return out

    def choices(self, simulator: Simulator) -> Choices:
        return Choices(simulator.masks())

    def look(self, simulator: Simulator) -> tuple[np.ndarray, Choices]:
        return self.observe(simulator), self.choices(simulator)

    def critic_state(self, simulator: Simulator) -> np.ndarray:
        out = np.zeros((len(simulator.live), self.critic_size), np.float32)
        reveal(*simulator.arrays, Sheet(out, CRITIC_LAYOUT, blank_workload(simulator.suite)))
        return out
