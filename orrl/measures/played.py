"""Played days, as the arrays that measures are read from."""

import numpy as np

from orrl.measures.tally import tally
from orrl.sim import NEVER, ShutRooms, Simulator


def ratio(totals: np.ndarray, counts: np.ndarray, empty: float = np.nan) -> np.ndarray:
    return np.divide(totals, counts, np.full(len(counts), empty, float), where=counts > 0)


def mean_where(values: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """Each day's mean over the chosen cases, or NaN if it has none."""
    return ratio((values * chosen).sum(axis=1), chosen.sum(axis=1))


def by_case(simulator: Simulator, field: str, padding: float) -> np.ndarray:
    """A field of each case's type [days, cases]."""
    return np.append(simulator.suite.types[field], padding)[simulator.days.cases["type"]]


def overruns(simulator: Simulator, closes: np.ndarray | None = None) -> np.ndarray:
    """Each room's overtime in slots [days, rooms]. A wait for a bed counts once it has ended."""
    rooms = simulator.state.rooms
    vacated = np.where(rooms["free_at"] == NEVER, rooms["ends_at"], rooms["free_at"])
    return (vacated - (simulator.suite.room_calendar.closes if closes is None else closes)).clip(0)


class Played:
    """`closes` are the rooms' usual closing slots, if they were kept open longer. `shut` are the
    rooms that were not staffed on each day. `among` [days, cases] picks the cases to tally.
    """

    def __init__(
        self,
        simulator: Simulator,
        closes: np.ndarray | None = None,
        shut: ShutRooms = None,
        among: np.ndarray | None = None,
    ) -> None:
        self.simulator, self.suite = simulator, simulator.suite
        self.closes, self.shut = closes, shut
        self.cases, self.outcomes = simulator.days.cases, simulator.state.outcomes
        counted = self.cases
        if among is not None:
            counted = counted.copy()
            counted["cancelled"] |= ~among
        days = simulator.days._replace(cases=counted)
        self.tally = tally(self.suite, days, simulator.state, np.arange(len(counted)))

    @property
    def served(self) -> np.ndarray:
        return self.outcomes["start"] >= 0

    @property
    def wheels_in(self) -> np.ndarray:
        return self.outcomes["start"] + self.outcomes["setup"] + self.cases["delay"]

    @property
    def lengths(self) -> np.ndarray:
        """From wheels-in to wheels-out."""
        return self.cases["duration"] - self.cases["delay"]
