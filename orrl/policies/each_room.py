"""A network for each room, in place of one that they all share."""

from collections.abc import Sequence

import numpy as np

from orrl.errors import InputError
from orrl.policies.network import LearnedPolicy, Weighed
from orrl.sim import Simulator


class EachRoom(LearnedPolicy):
    """Room 2's weights have names that begin with `2.`, as in PyTorch's list of modules."""

    def __init__(self, rooms: Sequence[LearnedPolicy]) -> None:
        first = rooms[0]
        weights = {f"{n}.{k}": v for n, one in enumerate(rooms) for k, v in one.weights.items()}
        super().__init__(weights, first.scenario, first.training, sight=first.sight)
        self.rooms, self.view_name = rooms, first.view_name

    @classmethod
    def of(cls, whole: LearnedPolicy) -> "EachRoom":
        """From a policy of one room's class that holds all the rooms' weights."""

        def network(room: int) -> LearnedPolicy:
            own = (name for name in whole.weights if name.startswith(f"{room}."))
            weights = {name.partition(".")[2]: whole.weights[name] for name in own}
            return type(whole)(weights, whole.scenario, whole.training, sight=whole.sight)

        return cls([network(room) for room in range(whole.scenario.room_count)])

    @property
    def fits_any_suite(self) -> bool:
        return False

    @property
    def width(self) -> int:
        return self.rooms[0].width

    def logits(self, observations: np.ndarray) -> np.ndarray:
        raise InputError("This policy has a network for each room. Ask policy.rooms[n] instead.")

    def impatient(self, by: float) -> "EachRoom":
        return EachRoom([room.impatient(by) for room in self.rooms])

    def weigh(self, simulator: Simulator) -> Weighed:
        seen, choices = self._look(simulator)
        rooms = simulator.state.progress["room"][simulator.live]
        scores = np.empty(choices.masks.shape, np.float32)
        for room in np.unique(rooms):
            rows = rooms == room
            network = self.rooms[room % len(self.rooms)]  # a backtest may add rooms
            scores[rows] = network.scores(seen[rows], choices.masks[rows])
        return Weighed(scores, choices, {"observation": seen, "room": rooms})
