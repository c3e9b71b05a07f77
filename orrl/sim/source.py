"""Drawing a scenario's days. Day `i` of a seed never depends on which others are drawn with it."""

from collections.abc import Iterator, Sequence
from typing import Protocol

import numpy as np
from scipy.special import pdtr

from orrl.scenario import Plan, Scenario
from orrl.scenario.duration import TICKS_A_SLOT
from orrl.sim.days import CASE, Days, Draw, Stream, arrange, blank_cases, planned_cases, uniforms
from orrl.sim.suite import build_suite


class PlanPool(Protocol):
    """The plans that days are drawn from. Each stream may have its own."""

    size: int

    def plans(self, stream: Stream, numbers: Sequence[int]) -> list[Plan]: ...


class DaySource:
    """A scenario with its plans: everything needed to draw and play its days."""

    def __init__(self, scenario: Scenario, pool: PlanPool) -> None:
        self.scenario = scenario
        self.pool = pool
        self.suite = build_suite(scenario)
        kinds = scenario.types.values()
        self._tick_cdfs = [kind.duration.tick_cdf(scenario.day.slot_minutes) for kind in kinds]
        self._rates = scenario.arrival_rates().ravel().cumsum()
        self._batches = [(index, kind.batch) for index, kind in enumerate(kinds) if kind.batch]
        self._cancel_chances = np.array([*(kind.cancel_chance for kind in kinds), 0])
        self._most_arrivals, self._most_electives = scenario.most_arrivals, scenario.most_electives
        self._lists: dict[tuple[Stream, int], np.ndarray] = {}

    @property
    def plan(self) -> Plan:
        """The plan; or if lists vary, one example."""
        return self.pool.plans(Stream.TEST, [0])[0]

    def __reduce__(self) -> tuple[type, tuple[Scenario, PlanPool]]:
        # Arrays that travel through Ray arrive read-only, and Numba would compile again for them.
        return DaySource, (self.scenario, self.pool)

    def __deepcopy__(self, memo: object) -> "DaySource":
        return self

    def draw(self, seed: int, numbers: range, stream: Stream = Stream.TEST) -> Days:
        electives = self._electives(stream, self._plan_numbers(seed, numbers, stream))
        return self.around(electives, seed, numbers, stream)

    def shut_rooms(self, seed: int, numbers: range, stream: Stream) -> list[tuple[int, ...]] | None:
        """The rooms that are not staffed on each of those days, if any ever is not."""
        log, weekdays = self.scenario.log, self.scenario.weekdays.values()
        if not (log and log.list_minutes) and not any(day.shut for day in weekdays):
            return None
        chosen = self._plan_numbers(seed, numbers, stream).tolist()
        return [plan.shut for plan in self.pool.plans(stream, chosen)]

    def _plan_numbers(self, seed: int, numbers: range, stream: Stream) -> np.ndarray:
        return (uniforms(seed, stream, Draw.LISTS, numbers, 1)[:, 0] * self.pool.size).astype(int)

    def around(self, electives: np.ndarray, seed: int, numbers: range, stream: Stream) -> Days:
        """Days with these electives [days, cases], and all else drawn."""

        def chance(draw: Draw, count: int) -> np.ndarray:
            return uniforms(seed, stream, draw, numbers, count)

        parts = [
            electives,
            self._arrivals(chance(Draw.ARRIVALS, 1 + self._most_arrivals)),
            *self._batch_arrivals(chance(Draw.BATCHES, len(self._batches))),
        ]
        # As bytes: NumPy copies records field by field, which is many times slower.
        cases = np.concatenate([part.view(np.uint8) for part in parts], axis=1).view(CASE)
        slots, rooms = self.suite.slots, self.suite.rooms
        if self.scenario.day.turn_order == "shuffled":
            turn_order = chance(Draw.TURNS, slots * rooms).reshape(-1, slots, rooms).argsort()
        else:
            turn_order = np.tile(np.arange(rooms), (len(numbers), 1, 1))
        drawn = arrange(cases, len(self.suite.types), turn_order)
        luck = chance(Draw.DURATIONS, cases.shape[1])[:, : drawn.cases.shape[1]]
        self._set_durations(drawn.cases, luck)
        if self._cancel_chances.any():
            luck = chance(Draw.CANCELLATIONS, cases.shape[1])[:, : drawn.cases.shape[1]]
            drawn.cases["cancelled"] = luck < self._cancel_chances[drawn.cases["type"]]
        return drawn

    def chunks(self, seed: int, count: int, stream: Stream) -> Iterator[tuple[range, Days]]:
        """The first `count` days, a few megabytes at a time."""
        size = self.scenario.most_cases + self.suite.slots * self.suite.rooms // 8
        step = max(1, min(2000, 400_000 // size))
        for first in range(0, count, step):
            numbers = range(first, min(count, first + step))
            yield numbers, self.draw(seed, numbers, stream)

    def _electives(self, stream: Stream, chosen: np.ndarray) -> np.ndarray:
        numbers, places = np.unique(chosen, return_inverse=True)
        new = [number for number in numbers.tolist() if (stream, number) not in self._lists]
        for number, plan in zip(new, self.pool.plans(stream, new), strict=True):
            padded = blank_cases(self._most_electives, len(self.suite.types))
            padded[: len(plan.cases)] = planned_cases(self.scenario, plan)
            self._lists[stream, number] = padded
        lists = np.stack([self._lists[stream, n] for n in numbers.tolist()], dtype=CASE)
        return lists.take(places, axis=0)

    def _unplanned(self, types: np.ndarray, slots: np.ndarray, comes: np.ndarray) -> np.ndarray:
        cases = blank_cases(comes.shape, 0)
        cases["type"] = np.where(comes, types, len(self.suite.types))
        cases["arrival"] = cases["reference"] = np.where(comes, slots, 0)
        return cases

    def _arrivals(self, luck: np.ndarray) -> np.ndarray:
        """Poisson arrivals: a count for the day, then a type and slot for each."""
        places = np.arange(luck.shape[1] - 1)
        counts = np.searchsorted(pdtr(places, self._rates[-1]), luck[:, :1], side="right")
        cells = np.searchsorted(self._rates, luck[:, 1:] * self._rates[-1], side="right")
        types, slots = np.divmod(cells, self.suite.slots)
        return self._unplanned(types, slots, places < counts)

    def _batch_arrivals(self, luck: np.ndarray) -> Iterator[np.ndarray]:
        slots = self.suite.slots
        for column, (kind, batch) in enumerate(self._batches):
            by_slot = 1 - (1 - batch.chance_a_day) ** (np.arange(1, slots + 1) / slots)
            slot = np.searchsorted(by_slot, luck[:, [column]], side="right")
            yield self._unplanned(np.array(kind), slot, np.tile(slot < slots, batch.size))

    def _set_durations(self, cases: np.ndarray, luck: np.ndarray) -> None:
        for kind, cdf in enumerate(self._tick_cdfs):
            chosen = cases["type"] == kind
            ticks = np.searchsorted(cdf, luck[chosen], side="right")
            cases["duration"][chosen] = np.ceil(
                (ticks + 1) * cases["scale"][chosen] / TICKS_A_SLOT - 1e-4
            ).clip(1)
