"""Exact expectations for a tiny scenario, by dynamic programming over all that a room can know."""

import math
from collections.abc import Callable, Iterator
from functools import cache
from itertools import permutations, product
from typing import NamedTuple

import numpy as np

from orrl.errors import InputError
from orrl.scenario.costs import costs_in_words
from orrl.sim import ELECTIVE, DaySource

MAX_ROOMS, MAX_SLOTS, MAX_CASES, MAX_STATES = 3, 16, 12, 500_000


class Expectation(NamedTuple):
    reward: float
    utility: float  # less the cost of cases left
    waiting_cost: float
    overtime_cost: float
    weighted_wait: float  # wait cost times wait, not squared
    urgent_waiting_cost: float


class _Room(NamedTuple):
    type: int  # of its latest case, or -1
    ran: int | None  # slots of that case's duration gone, negative in setup; None if free


class _Moment(NamedTuple):
    slot: int
    rooms: tuple[_Room, ...]
    queues: tuple[tuple[int, ...] | None, ...]  # waiting cases' references; None before a batch
    to_choose: tuple[int, ...]  # free rooms whose turn has not passed


Value = Callable[[_Moment], np.ndarray]


class ExactDay:
    """Three ways to choose, each giving the expectation of a whole day."""

    def __init__(self, source: DaySource) -> None:
        scenario, self.suite = source.scenario, source.suite
        self.kinds = list(scenario.types.values())
        is_short = scenario.slots <= MAX_SLOTS and scenario.most_cases <= MAX_CASES
        is_plain = scenario.cases_are_interchangeable and not scenario.most_arrivals
        if not (is_short and is_plain and scenario.room_count <= MAX_ROOMS):
            raise InputError(
                f"{scenario.name}: exact solution takes at most {MAX_ROOMS} rooms, {MAX_SLOTS} "
                f"slots and {MAX_CASES} cases, which are electives or arrive in batches, and no "
                "hospital features."
            )
        if scenario.added_costs:
            raise InputError(
                f"{scenario.name}: exact solution cannot price "
                f"{costs_in_words(scenario.added_costs)}. Set it to 0."
            )
        self.shuffled = scenario.day.turn_order == "shuffled"
        self.chances = [
            kind.duration.slot_chances(scenario.day.slot_minutes) for kind in self.kinds
        ]
        self.planned = tuple(
            None
            if kind.batch
            else tuple(sorted(c.start for c in source.plan.cases if c.type == index))
            for index, kind in enumerate(self.kinds)
        )
        self._best = self._value_of(
            lambda moment: max(self._legal(moment), key=self._joint(moment))
        )

    def joint_optimum(self) -> Expectation:
        """The best that all rooms can do together, knowing only the past."""
        return self._from_dawn(self._best)

    def greedy(self) -> Expectation:
        """Each room in turn takes the case with the highest reward now."""
        return self._policy(lambda moment, action: self._act(moment, action)[0][0])

    def lookahead(self) -> Expectation:
        """Each room in turn judges the rest of the day exactly, but as if it chose last in its
        slot.
        """

        def score(moment: _Moment, action: int) -> float:
            earned, after = self._act(moment, action)
            return earned[0] + self._best(after._replace(to_choose=()))[0]

        return self._policy(score)

    def _policy(self, score: Callable[[_Moment, int], float]) -> Expectation:
        def choose(moment: _Moment) -> int:
            return max(self._legal(moment), key=lambda action: round(score(moment, action), 9))

        return self._from_dawn(self._value_of(choose))

    def _joint(self, moment: _Moment) -> Callable[[int], float]:
        def score(action: int) -> float:
            earned, after = self._act(moment, action)
            return round(earned[0] + self._best(after)[0], 9)

        return score

    def _from_dawn(self, value: Value) -> Expectation:
        night = _Moment(-1, (_Room(-1, None),) * self.suite.rooms, self.planned, ())
        return Expectation(*value(night).tolist())

    def _value_of(self, choose: Callable[[_Moment], int]) -> Value:
        @cache
        def value(moment: _Moment) -> np.ndarray:
            if value.cache_info().currsize > MAX_STATES:
                raise InputError(
                    f"exact solution needs over {MAX_STATES:,} states. Shrink the day."
                )
            if moment.to_choose:
                earned, after = self._act(moment, choose(moment))
                return earned + value(after)
            if moment.slot + 1 == self.suite.slots:
                counts = [len(queue or ()) for queue in moment.queues]
                left = counts @ self.suite.types["unserved_cost"]
                return np.array([-left, -left, 0, 0, 0, 0])
            return np.sum(
                [chance * value(later) for chance, later in self._next_slot(moment)], axis=0
            )

        return value

    def _legal(self, moment: _Moment) -> list[int]:
        """Type indices, then -1 for waiting, so that a tie goes to starting."""
        types = self.suite.types
        heads = {kind: queue[0] for kind, queue in enumerate(moment.queues) if queue}
        forced = [k for k, due in heads.items() if moment.slot - due >= types["force_after"][k]]
        if forced:
            return [min(forced, key=lambda kind: (-types["urgency"][kind], heads[kind]))]
        return [*heads, -1]

    def _act(self, moment: _Moment, kind: int) -> tuple[np.ndarray, _Moment]:
        room, later = moment.to_choose[0], moment.to_choose[1:]
        if kind < 0:
            return np.zeros(6), moment._replace(to_choose=later)
        suite, about = self.suite, self.suite.types[kind]
        rooms, queues = list(moment.rooms), list(moment.queues)
        reference, *behind = queues[kind] or ()
        setup, wait = int(suite.setup[rooms[room].type, kind]), moment.slot - reference
        rooms[room], queues[kind] = _Room(kind, -setup), tuple(behind)
        ends = moment.slot + setup + np.arange(len(self.chances[kind]))
        overtime = suite.overtime_cost * self.chances[kind] @ np.maximum(ends - suite.slots, 0)
        waiting = about["wait_cost"] * wait**2 * (1 if wait > 0 else suite.earliness)
        earned = Expectation(
            about["utility"] - waiting - overtime,
            about["utility"],
            waiting,
            overtime,
            about["wait_cost"] * max(0, wait),
            0 if about["urgency"] == ELECTIVE else waiting,
        )
        return np.array(earned), _Moment(moment.slot, tuple(rooms), tuple(queues), later)

    def _next_slot(self, moment: _Moment) -> Iterator[tuple[float, _Moment]]:
        slot, count = moment.slot + 1, len(moment.rooms)
        fates: list[list] = [self._room_fates(room) for room in moment.rooms]
        fates += [self._queue_fates(kind, queue, slot) for kind, queue in enumerate(moment.queues)]
        possible = ([option for option in options if option[0] > 1e-12] for options in fates)
        for fate in product(*possible):
            chances, parts = zip(*fate, strict=True)
            free = tuple(room for room in range(count) if parts[room].ran is None)
            orders = list(permutations(free)) if self.shuffled else [free]
            for order in orders:
                yield (
                    math.prod(chances) / len(orders),
                    _Moment(slot, parts[:count], parts[count:], order),
                )

    def _room_fates(self, room: _Room) -> list[tuple[float, _Room]]:
        if room.ran is None:
            return [(1, room)]
        rest = self.chances[room.type][max(0, room.ran + 1) :]
        ends = rest[0] / rest.sum()
        return [(ends, _Room(room.type, None)), (1 - ends, _Room(room.type, room.ran + 1))]

    def _queue_fates(
        self, kind: int, queue: tuple[int, ...] | None, slot: int
    ) -> list[tuple[float, tuple[int, ...] | None]]:
        batch = self.kinds[kind].batch
        if batch is None or queue is not None:
            return [(1, queue)]
        stays_away = (1 - batch.chance_a_day) ** (1 / self.suite.slots)
        return [(stays_away, None), (1 - stays_away, (slot,) * batch.size)]
