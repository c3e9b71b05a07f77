"""Which days an iteration plays: a run of one suite's, or some from each of several suites."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from orrl.sim import Days, DaySource, Simulator, Stream, with_shut
from orrl.sim.days import without_plan
from orrl.training.objective.settings import Job

VISITS_AN_ITERATION = 6
CASES_A_VISIT = 8000
MOST_DAYS_A_VISIT = 512


class Visit(NamedTuple):
    source: DaySource
    numbers: range  # of its training days
    disrupted: bool = False

    def at_dawn(self, seed: int, plan: bool = True) -> Simulator:
        suite, days = self.source.staffed_alike(seed, self.numbers, Stream.TRAINING)
        if self.disrupted and not suite.cases_are_interchangeable:
            luck = np.random.default_rng([seed, self.numbers.start, 1])
            _fix_some_rooms(days, luck)
            if suite.rooms > 2 and luck.random() < 0.7:
                suite = with_shut(suite, [int(luck.integers(suite.rooms))])
        return Simulator(suite, days if plan else without_plan(days))


def _fix_some_rooms(days: Days, luck: np.random.Generator) -> None:
    chosen = luck.random(days.cases.shape) < luck.uniform(0, 0.6)
    days.cases["room_is_fixed"] |= chosen & (days.cases["planned_room"] >= 0)


class TrainingDays:
    """An iteration has `count` numbers, which runners share out: of days, or else of visits."""

    def __init__(self, job: Job, sources: Sequence[DaySource]) -> None:
        self.sources, self._seed, self._settings = sources, job.seed, job.settings
        self.count = VISITS_AN_ITERATION if self.is_varied else job.days_per_iteration

    def __deepcopy__(self, memo: object) -> "TrainingDays":
        return self

    @property
    def is_varied(self) -> bool:
        is_logged = bool(self.sources[0].scenario.logged_lists)  # so its staffed rooms vary
        return len(self.sources) > 1 or self._settings.disruptions > 0 or is_logged

    def visits(self, numbers: range) -> Iterator[Visit]:
        if not self.is_varied:
            yield Visit(self.sources[0], numbers)
            return
        for number in numbers:
            # Every suite has its turn before any has another.
            lap, place = divmod(number, len(self.sources))
            order = np.random.default_rng([self._seed, lap]).permutation(len(self.sources))
            source = self.sources[order[place]]
            days = CASES_A_VISIT / max(1.0, source.suite.types["usual_count"].sum())
            if asked := self._settings.days_per_iteration:
                days = asked / VISITS_AN_ITERATION
            first, count = number << 20, int(np.clip(days, 1, asked or MOST_DAYS_A_VISIT))
            chance = np.random.default_rng([self._seed, number, 1]).random()
            yield Visit(source, range(first, first + count), chance < self._settings.disruptions)
