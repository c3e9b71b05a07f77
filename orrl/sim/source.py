"""Drawing a scenario's days. Day `i` of a seed never depends on which others are drawn with it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Protocol

import numpy as np
from scipy.special import pdtr

from orrl.scenario import Plan, Scenario
from orrl.scenario.duration import MAX_DURATION_MINUTES, TICKS_A_SLOT
from orrl.scenario.world import World
from orrl.sim.days import (
    BEYOND_THE_USUAL,
    CASE,
    Days,
    Draw,
    Stream,
    arrange,
    blank_cases,
    planned_cases,
    uniforms,
)
from orrl.sim.habits import Delays, come_in_turn, give_rooms, keep_pace, logged_cases
from orrl.sim.lengths import LengthLaw
from orrl.sim.suite import ELECTIVE, Suite, build_suite, with_shut

AS_BELIEVED = World()
STAFFINGS = 12


class PlanPool(Protocol):
    """The plans that days are drawn from. Each stream may have its own."""

    @property
    def size(self) -> int: ...

    def plans(self, stream: Stream, numbers: Sequence[int]) -> list[Plan]: ...


class DaySource:
    """A scenario with its plans: everything needed to draw and play its days.

    Only the draws come from `world`. The plans and `suite` stay those of the scenario. `fitted`
    holds the parameters of any rules that are not to be tuned afresh.
    """

    def __init__(
        self,
        scenario: Scenario,
        pool: PlanPool,
        world: World = AS_BELIEVED,
        fitted: Mapping[str, Sequence[float]] = {},
    ) -> None:
        self.scenario, self.pool, self.world, self.fitted = scenario, pool, world, fitted
        self.suite = build_suite(scenario)
        truth = self.truth = world.truth(scenario)
        kinds = truth.types.values()
        self._laws = [LengthLaw(kind.duration, scenario.day.slot_minutes) for kind in kinds]
        means = zip(kinds, scenario.types.values(), strict=True)
        self._true_lengths = np.array([*(a.duration.mean / b.duration.mean for a, b in means), 1])
        self._rates = truth.arrival_rates().ravel().cumsum()
        self._batches = [(index, kind.batch) for index, kind in enumerate(kinds) if kind.batch]
        self._cancel_chances = np.array([*(kind.cancel_chance for kind in kinds), 0])
        self._most_electives, self._usual_arrivals = scenario.most_electives, scenario.most_arrivals
        self._usual_unplanned = scenario.most_cases - self._most_electives
        self._most_arrivals = truth.most_arrivals_at(world.shift.arrivals[1])
        self.most_cases = truth.most_cases_at(world.shift.arrivals[1])
        self.delays = Delays(scenario)
        self._is_logged = bool(scenario.logged_lists)
        sizes = (sum(len(one.cases) for one in day.sessions) for day in scenario.logged_lists)
        self._most_logged = max(sizes, default=0)
        self.most_cases += self._most_logged
        self._logged: dict[tuple[Stream, int], Sequence[np.ndarray]] = {}
        # Each type's arrivals as a multiple of those that the logged days hold.
        counts = np.array(scenario.logged_counts).clip(1e-9)
        self._demand = np.append((truth.arrival_rates().sum(axis=1) / counts).round(2), 0)
        self._lists: dict[tuple[Stream, int], np.ndarray] = {}

    def within(self, world: World) -> "DaySource":
        if world == self.world:
            return self
        return DaySource(self.scenario, self.pool, world, self.fitted)

    @property
    def believed(self) -> "DaySource":
        """For whatever learns about the suite from days, and must not hear of another world."""
        return self.within(AS_BELIEVED)

    @property
    def plan(self) -> Plan:
        """The plan; or if lists vary, one example."""
        return self.pool.plans(Stream.TEST, [0])[0]

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        # Arrays that travel through Ray arrive read-only, and Numba would compile again for them.
        return DaySource, (self.scenario, self.pool, self.world, self.fitted)

    def __deepcopy__(self, memo: object) -> "DaySource":
        return self

    def draw(self, seed: int, numbers: range, stream: Stream = Stream.TEST) -> Days:
        return self._with_plans(self.plan_numbers(seed, numbers, stream), seed, numbers, stream)

    def staffed_alike(self, seed: int, numbers: range, stream: Stream) -> tuple[Suite, Days]:
        """Days that share a suite: each has a list whose staffed rooms are the first day's.

        Unless its lists are logged, they are the usual days, with every room open.
        """
        if not self._is_logged:
            return self.suite, self.draw(seed, numbers, stream)
        chosen, plans = self.plan_numbers(seed, numbers, stream), range(self.pool.size)
        shut = [plan.shut for plan in self.pool.plans(stream, plans)]
        alike = np.flatnonzero([rooms == shut[chosen[0]] for rooms in shut])
        days = self._with_plans(alike[chosen % len(alike)], seed, numbers, stream)
        return with_shut(self.suite, shut[chosen[0]]), days

    def batches(self, seed: int, numbers: range, stream: Stream) -> list[tuple[Suite, Days]]:
        """These days in a few batches, each of them staffed alike."""
        size = -(-len(numbers) // (STAFFINGS if self._is_logged else 1))
        parts = (numbers[first : first + size] for first in range(0, len(numbers), size))
        return [self.staffed_alike(seed, part, stream) for part in parts]

    def _with_plans(self, chosen: np.ndarray, seed: int, numbers: range, stream: Stream) -> Days:
        if not self._is_logged:
            return self.around(self._electives(stream, chosen), seed, numbers, stream)
        return self.around(
            self.logged(chosen, seed, numbers, stream), seed, numbers, stream, chosen
        )

    def logged(self, chosen: np.ndarray, seed: int, numbers: range, stream: Stream) -> np.ndarray:
        """The cases of the logged days with those numbers [days, cases], with all their luck."""
        size = self._most_electives + self._most_logged
        for number in {*chosen.tolist()}:
            if (stream, number) not in self._logged:
                (plan,) = self.pool.plans(stream, [number])
                self._logged[stream, number] = logged_cases(self.scenario, self.suite, plan, size)
        days = [self._logged[stream, number] for number in chosen.tolist()]
        cases, aims = (np.stack(part, dtype=part[0].dtype) for part in zip(*days, strict=True))
        luck = np.hsplit(uniforms(seed, stream, Draw.LOGGED, numbers, 3 * size), 3)
        times = self._factors(seed, numbers, stream)
        self._set_durations(cases, luck[0], times)
        self.delays.add(cases, luck[1])
        stretch = times["lengths"] * self._true_lengths[cases["type"]]
        keep_pace(cases, aims["slots"] * stretch, aims["run"])
        come_in_turn(cases, aims, self.suite.slots)
        is_spared = luck[2] >= self._demand[cases["type"]] * times["arrivals"]
        cases["type"][is_spared & (cases["planned_room"] < 0)] = len(self.suite.types)
        return cases

    def shut_rooms(self, seed: int, numbers: range, stream: Stream) -> list[tuple[int, ...]] | None:
        """The rooms that are not staffed on each of those days, if any ever is not."""
        log, weekdays = self.scenario.log, self.scenario.weekdays.values()
        is_guessed = log and log.list_minutes
        if not (is_guessed or self._is_logged or any(day.shut for day in weekdays)):
            return None
        chosen = self.plan_numbers(seed, numbers, stream).tolist()
        return [plan.shut for plan in self.pool.plans(stream, chosen)]

    def plan_numbers(self, seed: int, numbers: range, stream: Stream) -> np.ndarray:
        return (uniforms(seed, stream, Draw.LISTS, numbers, 1)[:, 0] * self.pool.size).astype(int)

    def around(
        self,
        electives: np.ndarray,
        seed: int,
        numbers: range,
        stream: Stream,
        plans: np.ndarray | None = None,
    ) -> Days:
        """Days with these electives [days, cases], and all else drawn.

        With the numbers of their `plans`, they are logged days. Those have their lengths and their
        urgent cases already, and others arrive only if the scenario has more than the log did.
        """

        def chance(draw: Draw, count: int, usual: int | None = None) -> np.ndarray:
            """The `usual` numbers are the same in every world, so its days stay comparable."""
            luck = uniforms(seed, stream, draw, numbers, count if usual is None else usual)
            if (more := count - luck.shape[1]) <= 0:
                return luck[:, :count]
            return np.hstack([luck, uniforms(seed, stream, draw + BEYOND_THE_USUAL, numbers, more)])

        times = self._factors(seed, numbers, stream)
        arrivals = chance(Draw.ARRIVALS, 1 + self._most_arrivals, 1 + self._usual_arrivals)
        parts = [
            electives,
            self._arrivals(arrivals, times["arrivals"]),
            *self._batch_arrivals(chance(Draw.BATCHES, len(self._batches)), times["arrivals"]),
        ]
        if plans is not None:
            demand = self._demand[parts[1]["type"]] * times["arrivals"]
            is_logged = chance(Draw.THINNING, parts[1].shape[1], self._usual_arrivals) * demand < 1
            parts[1]["type"][is_logged] = len(self.suite.types)
        # As bytes: NumPy copies records field by field, which is many times slower.
        cases = np.concatenate([part.view(np.uint8) for part in parts], axis=1).view(CASE)
        slots, rooms = self.suite.slots, self.suite.rooms
        if self.truth.day.turn_order == "shuffled":
            turn_order = chance(Draw.TURNS, slots * rooms).reshape(-1, slots, rooms).argsort()
        else:
            turn_order = np.tile(np.arange(rooms), (len(numbers), 1, 1))
        drawn = arrange(cases, len(self.suite.types), turn_order)
        widths = drawn.cases.shape[1], electives.shape[1] + self._usual_unplanned
        given = drawn.cases["duration"].copy() if plans is not None else 0
        self._set_durations(drawn.cases, chance(Draw.DURATIONS, *widths), times)
        if self._is_logged:
            drawn.cases["duration"] = np.where(given, given, drawn.cases["duration"])
            plans = self.plan_numbers(seed, numbers, stream) if plans is None else plans
            usual = [plan.unplanned for plan in self.pool.plans(stream, plans.tolist())]
            urgencies = np.append(self.suite.types["urgency"], ELECTIVE)[drawn.cases["type"]]
            is_new = (urgencies != ELECTIVE) & (given == 0)
            give_rooms(drawn.cases, is_new, usual, chance(Draw.ROOMS, 1))
        if self.delays:
            self.delays.add(drawn.cases, chance(Draw.DELAYS, *widths), given == 0)
        if self._cancel_chances.any():
            chances = self._cancel_chances[drawn.cases["type"]] * times["cancellations"]
            drawn.cases["cancelled"] = chance(Draw.CANCELLATIONS, *widths) < chances
        return drawn

    def _factors(self, seed: int, numbers: range, stream: Stream) -> dict[str, Any]:
        """Each shift's factor: a number, or a column with one for each day."""
        shift = self.world.shift
        if all(low == high for _, (low, high) in shift):
            return {name: low for name, (low, _) in shift}
        luck = uniforms(seed, stream, Draw.SHIFTS, numbers, len(dict(shift)))
        return {name: a + (b - a) * luck[:, [n]] for n, (name, (a, b)) in enumerate(shift)}

    def chunks(self, seed: int, count: int, stream: Stream) -> Iterator[tuple[range, Days]]:
        """The first `count` days, a few megabytes at a time."""
        size = self.most_cases + self.suite.slots * self.suite.rooms // 8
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

    def _arrivals(self, luck: np.ndarray, times: Any) -> np.ndarray:
        """Poisson arrivals: a count for the day, then a type and slot for each."""
        comes = pdtr(np.arange(luck.shape[1] - 1), self._rates[-1] * times) <= luck[:, :1]
        cells = np.searchsorted(self._rates, luck[:, 1:] * self._rates[-1], side="right")
        types, slots = np.divmod(cells, self.suite.slots)
        return self._unplanned(types, slots, comes)

    def _batch_arrivals(self, luck: np.ndarray, times: Any) -> Iterator[np.ndarray]:
        slots = self.suite.slots
        for column, (kind, batch) in enumerate(self._batches):
            by_slot = 1 - (1 - batch.chance_a_day) ** (times * np.arange(1, slots + 1) / slots)
            slot = (by_slot <= luck[:, [column]]).sum(axis=1, keepdims=True)
            yield self._unplanned(np.array(kind), slot, np.tile(slot < slots, batch.size))

    def _set_durations(self, cases: np.ndarray, luck: np.ndarray, times: dict[str, Any]) -> None:
        shifted = {name: np.broadcast_to(times[name], luck.shape) for name in times}
        changes, longest = self.world.shift.changes, self.scenario.to_slots(MAX_DURATION_MINUTES)
        for kind, law in enumerate(self._laws):
            chosen = cases["type"] == kind
            ticks = law.ticks(luck[chosen])
            if "spread" in changes:
                ticks = law.spread(ticks, shifted["spread"][chosen]).clip(0, longest * TICKS_A_SLOT)
            if "lengths" in changes:
                ticks = ticks * shifted["lengths"][chosen]
            slots = ticks * cases["scale"][chosen] / TICKS_A_SLOT
            cases["duration"][chosen] = np.ceil(slots - 1e-4).clip(1)
