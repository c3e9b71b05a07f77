"""Comparing choices on shared futures, so that luck falls on all of them alike."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Generic, TypeVar

import numpy as np

from orrl.measures.day import MEASURES
from orrl.measures.gain import Gain

Choice = TypeVar("Choice", bound=Hashable)


class Comparison(Generic[Choice]):
    """Futures come in rounds, so that a caller can drop a choice, or stop, once it knows enough.

    `play(choices, futures)` gives some measures, each with one choice's futures after another's.
    A choice plays a round when it is first asked about, and never again.
    """

    def __init__(self, play: Callable[[list[Choice], range], Mapping[str, np.ndarray]]) -> None:
        self._play = play
        self._known: dict[tuple[Choice, range], dict[str, np.ndarray]] = {}
        self.rounds: list[range] = []

    @property
    def futures(self) -> int:
        return self.rounds[-1].stop if self.rounds else 0

    def add_round(self, size: int) -> range:
        self.rounds.append(range(self.futures, self.futures + size))
        return self.rounds[-1]

    def play(self, choices: Sequence[Choice], futures: range) -> None:
        """Together, which is quicker than one by one."""
        new = [choice for choice in choices if (choice, futures) not in self._known]
        played = self._play(new, futures) if new else {}
        rows = {name: values.reshape(len(new), -1) for name, values in played.items()}
        for place, choice in enumerate(new):
            self._known[choice, futures] = {name: rows[name][place] for name in rows}

    def values(
        self, choice: Choice, name: str = "reward", rounds: Sequence[range] | None = None
    ) -> np.ndarray:
        """One measure in each future of these rounds, or else of all so far."""
        rounds = rounds or self.rounds
        for futures in rounds:
            if (choice, futures) not in self._known:
                self.play([choice], futures)
        return np.concatenate([self._known[choice, futures][name] for futures in rounds])

    def gain(
        self,
        choice: Choice,
        over: Choice,
        name: str = "reward",
        rounds: Sequence[range] | None = None,
    ) -> Gain:
        """Above 0 is better, so for a measure such as overtime it is what `choice` saves."""
        ours, theirs = self.values(choice, name, rounds), self.values(over, name, rounds)
        return Gain(ours, theirs) if MEASURES[name].more_is_better else Gain(theirs, ours)
