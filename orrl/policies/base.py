"""What every policy offers."""

from typing import Protocol

import numpy as np

from orrl.sim import Days, Simulator, Suite


class Policy(Protocol):
    name: str

    def choose(self, simulator: Simulator) -> np.ndarray:
        """A legal action for the room whose turn it is, on each live day.

        It may first put another case on offer, with `simulator.put_on_offer`.
        """

    def pick(self, simulator: Simulator) -> np.ndarray:
        """The cases that it would start, or -1 to wait. The days are left as they were."""
        offer = simulator.state.offer
        before = offer.copy()
        actions = self.choose(simulator)
        cases = np.where(actions > 0, offer[simulator.live, actions], -1)
        offer[:] = before
        return cases

    def finish(self, simulator: Simulator) -> None:
        """Play every day to its end."""
        while not simulator.done:
            simulator.step(self.choose(simulator))


def play(policy: Policy, suite: Suite, days: Days) -> Simulator:
    simulator = Simulator(suite, days)
    policy.finish(simulator)
    return simulator
