"""What every policy offers."""

from typing import Protocol

import numpy as np

from orrl.sim import Days, Simulator, Suite


class Policy(Protocol):
    name: str

    def choose(self, simulator: Simulator) -> np.ndarray:
        """A legal action for the room whose turn it is, on each live day."""

    def finish(self, simulator: Simulator) -> None:
        """Play every day to its end."""
        while not simulator.done:
            simulator.step(self.choose(simulator))


def play(policy: Policy, suite: Suite, days: Days) -> Simulator:
    simulator = Simulator(suite, days)
    policy.finish(simulator)
    return simulator
