"""What a view's actions mean at one turn."""

from typing import NamedTuple

import numpy as np

from orrl.sim import Simulator


class Choices(NamedTuple):
    """A row for each live day, and a column for each action. Action 0 waits."""

    masks: np.ndarray
    cases: np.ndarray | None = None  # that each would start; None if they are the kernel's actions

    def for_kernel(self, simulator: Simulator, actions: np.ndarray) -> np.ndarray:
        """These legal actions, as `simulator.step` takes them."""
        if self.cases is None:
            return actions
        return simulator.put_on_offer(self.cases[np.arange(len(actions)), actions])

    def nearest(self, simulator: Simulator, cases: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The legal actions most like starting these cases, or waiting for -1, and which are exact.

        Next best is another case of that type, and then the first legal action.
        """
        offered = simulator.state.offer[simulator.live] if self.cases is None else self.cases.copy()
        offered[:, 0] = -1
        types, days = simulator.days.cases["type"], simulator.live[:, None]
        is_exact = offered == cases[:, None]
        is_alike = (types[days, offered] == types[days, cases[:, None]]) & (offered >= 0)
        actions = (self.masks * (1 + is_alike * (cases[:, None] >= 0) + 2 * is_exact)).argmax(
            axis=1
        )
        return actions, is_exact[np.arange(len(cases)), actions]

    def case_of(self, simulator: Simulator, place: int, action: int) -> int:
        """The case that an action would start on one live day, or -1 for waiting."""
        if self.cases is not None:
            return int(self.cases[place, action])
        return int(simulator.state.offer[simulator.live[place], action]) if action else -1

    def legal_cases(
        self, simulator: Simulator, place: int, order: np.ndarray | None = None
    ) -> list[int]:
        """The same for each legal action, in this `order` of the actions or else in their own."""
        actions = np.arange(self.masks.shape[1]) if order is None else order
        return [self.case_of(simulator, place, n) for n in actions[self.masks[place, actions]]]
