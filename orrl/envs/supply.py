"""Which days an environment plays. They are never test days, unless one is asked for by number."""

from collections.abc import Sequence

import numpy as np

from orrl.errors import InputError
from orrl.sim import DaySource, Simulator, Stream
from orrl.sim.days import blank_cases

Seed = int | Sequence[int]
_FEWEST_DRAWN_AT_ONCE = 16


def checked_seed(seed: Seed) -> list[int]:
    numbers = list(seed) if isinstance(seed, Sequence) else [seed]
    if not all(isinstance(n, int | np.integer) and 0 <= n < 2**63 for n in numbers):
        raise InputError(f"seed: {seed!r} is out of range. Use 0 or a positive whole number.")
    return [int(number) for number in numbers]


def at_dawn(source: DaySource, seed: int, numbers: range, stream: Stream) -> Simulator:
    """These days at their first turns, padded so that any one can take another's row."""
    drawn = source.draw(seed, numbers, stream)
    cases = blank_cases((len(numbers), max(1, source.most_cases)), len(source.suite.types))
    cases[:, : drawn.cases.shape[1]] = drawn.cases
    return Simulator(source.suite, drawn._replace(cases=cases))


class DaySupply:
    """An endless run of days. `place` tells apart environments that are given the same seed."""

    def __init__(self, source: DaySource, stream: Stream, place: Sequence[int], batch: int) -> None:
        self._source, self._stream, self._place = source, stream, tuple(place)
        self._batch = max(batch, _FEWEST_DRAWN_AT_ONCE)
        self.restart(None)

    def restart(self, seed: list[int] | None) -> None:
        """Without a seed, the days differ from one run to the next."""
        mixed = np.random.SeedSequence(seed, spawn_key=self._place).generate_state(1, np.uint64)
        self._seed, self._drawn, self._used = int(mixed[0] >> np.uint64(1)), 0, 0

    def like(self, seed: list[int]) -> "DaySupply":
        """Another, for one environment."""
        other = DaySupply(self._source, self._stream, self._place, 1)
        other.restart(seed)
        return other

    def fill(self, playing: Simulator, rows: np.ndarray) -> None:
        """Put the next days into these rows."""
        while len(rows):
            if self._used == self._drawn:
                self._drawn += self._batch
                numbers = range(self._used, self._drawn)
                self._ready = at_dawn(self._source, self._seed, numbers, self._stream)
            count = min(len(rows), self._drawn - self._used)
            playing.take(rows[:count], self._ready, self._used % self._batch + np.arange(count))
            self._used, rows = self._used + count, rows[count:]
