"""Drawing days. Day `i` of a seed never depends on which other days are drawn with it."""

from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from scipy.special import pdtr

from orrl.errors import InputError
from orrl.scenario import Plan, Scenario
from orrl.scenario.duration import TICKS_A_SLOT
from orrl.sim.suite import arrival_rates, build_suite

CASE = np.dtype(
    [
        ("type", "i4"),  # the number of types marks padding
        ("arrival", "i4"),  # the first slot in which it may start
        ("reference", "i4"),  # planned start, or arrival
        ("duration", "i4"),  # slots; hidden from policies
        ("planned_room", "i4"),  # -1 for none
    ],
    align=True,
)


class Stream(IntEnum):
    """Separate supplies of days, so that training never meets a day it is judged on."""

    TEST = 0
    VALIDATION = 1
    TRAINING = 2


class Draw(IntEnum):
    """Each kind of chance has its own random numbers, so adding one changes no other."""

    ARRIVALS = 0
    BATCHES = 1
    DURATIONS = 2
    TURNS = 3
    ACTIONS = 4


class Days(NamedTuple):
    cases: np.ndarray  # CASE [days, cases], sorted by type and then reference
    queue: np.ndarray  # where each type's cases begin [days, types + 1]
    turn_order: np.ndarray  # rooms [days, slots (or 1 if fixed), rooms]

    def select(self, rows: np.ndarray | list[int]) -> "Days":
        return Days(*(array[rows] for array in self))


def arrange(cases: np.ndarray, types: int, turn_order: np.ndarray) -> Days:
    """Sort each day's cases into queues and trim the padding."""
    order = np.argsort((cases["type"].astype(np.int64) << 32) + cases["reference"], kind="stable")
    rows = np.arange(len(cases))[:, None]
    tally = np.bincount(
        (rows * (types + 1) + cases["type"]).ravel(), minlength=len(cases) * (types + 1)
    )
    queue = np.zeros((len(cases), types + 1), np.int32)
    queue[:, 1:] = tally.reshape(-1, types + 1)[:, :-1].cumsum(axis=1)
    kept = order[:, : max(1, queue.max())] + rows * cases.shape[1]
    return Days(cases.ravel().take(kept), queue, np.ascontiguousarray(turn_order, np.int8))


def uniforms(seed: int, stream: Stream, draw: Draw, days: range, count: int) -> np.ndarray:
    """Random numbers [days, count] that depend only on the seed and the day's number."""
    if not 0 <= seed < 2**63:
        raise InputError(f"seed: {seed} is out of range. Use 0 or a positive whole number.")
    blocks = -(-count // 4)  # Philox makes four numbers for each step of its counter
    bits = np.random.Philox(key=[seed, stream * 256 + draw], counter=days.start * blocks)
    return np.random.Generator(bits).random((len(days), blocks * 4))[:, :count]


class DaySource:
    """A scenario with its plan: everything needed to draw and play its days."""

    def __init__(self, scenario: Scenario, plan: Plan) -> None:
        self.scenario = scenario
        self.plan = plan
        self.suite = build_suite(scenario)
        kinds = scenario.types.values()
        self._tick_cdfs = [kind.duration.tick_cdf(scenario.day.slot_minutes) for kind in kinds]
        self._rates = arrival_rates(scenario).ravel().cumsum()
        self._batches = [(index, kind.batch) for index, kind in enumerate(kinds) if kind.batch]
        self._electives = np.zeros(len(plan.cases), CASE)
        self._electives["type"] = [case.type for case in plan.cases]
        self._electives["reference"] = [case.start for case in plan.cases]
        self._electives["planned_room"] = [case.room for case in plan.cases]

    def __reduce__(self) -> tuple[type, tuple[Scenario, Plan]]:
        # Arrays that travel through Ray arrive read-only, and Numba would compile again for them.
        return DaySource, (self.scenario, self.plan)

    def __deepcopy__(self, memo: object) -> "DaySource":
        return self

    def draw(self, seed: int, days: range, stream: Stream = Stream.TEST) -> Days:
        def chance(draw: Draw, count: int) -> np.ndarray:
            return uniforms(seed, stream, draw, days, count)

        cases = np.concatenate(
            [
                np.broadcast_to(self._electives, (len(days), len(self._electives))),
                self._arrivals(chance(Draw.ARRIVALS, 1 + self.scenario.most_arrivals)),
                *self._batch_arrivals(chance(Draw.BATCHES, len(self._batches))),
            ],
            axis=1,
            dtype=CASE,
        )
        slots, rooms = self.suite.slots, self.suite.rooms
        if self.scenario.day.turn_order == "shuffled":
            turn_order = chance(Draw.TURNS, slots * rooms).reshape(-1, slots, rooms).argsort()
        else:
            turn_order = np.tile(np.arange(rooms), (len(days), 1, 1))
        drawn = arrange(cases, len(self.suite.types), turn_order)
        luck = chance(Draw.DURATIONS, cases.shape[1])[:, : drawn.cases.shape[1]]
        self._set_durations(drawn.cases, luck)
        return drawn

    def chunks(self, seed: int, count: int, stream: Stream) -> Iterator[tuple[range, Days]]:
        """The first `count` days, a few megabytes at a time."""
        size = self.scenario.most_cases + self.suite.slots * self.suite.rooms // 8
        step = max(1, min(2000, 400_000 // size))
        for first in range(0, count, step):
            days = range(first, min(count, first + step))
            yield days, self.draw(seed, days, stream)

    def _unplanned(self, types: np.ndarray, slots: np.ndarray, comes: np.ndarray) -> np.ndarray:
        cases = np.zeros(comes.shape, CASE)
        cases["type"] = np.where(comes, types, len(self.suite.types))
        cases["arrival"] = cases["reference"] = np.where(comes, slots, 0)
        cases["planned_room"] = -1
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
            cases["duration"][chosen] = ticks // TICKS_A_SLOT + 1
