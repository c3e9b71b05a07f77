"""The days that one list might meet. Every plan for it meets the same luck."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import count

import numpy as np

from orrl.measures import Played
from orrl.measures.forecast import Forecast, forecast
from orrl.planning.alike_days import AlikeDays
from orrl.planning.list_problem import ListProblem
from orrl.policies import Policy, play
from orrl.scenario import Scenario
from orrl.sim import NEVER, Days, DaySource, Simulator, Stream
from orrl.sim.days import CASE, Draw, uniforms
from orrl.sim.habits import keep_pace
from orrl.solver.problem import Schedule

_BYTES = np.dtype((np.void, CASE.itemsize))  # NumPy copies records field by field, which is slow

_alike_days = lru_cache(2)(AlikeDays)


def _firsts(rooms: Iterable[int], times: Iterable[float]) -> set[int]:
    """The case that leads each room's list."""
    latest_first = sorted(zip(times, count(), rooms), reverse=True)
    return {*{room: case for _, case, room in latest_first}.values()}


class SampledDays:
    def __init__(
        self, source: DaySource, problem: ListProblem, numbers: range, stream: Stream
    ) -> None:
        self.count = len(numbers)
        # The cases of a list are told apart, even in a suite whose own are not.
        self._suite = problem.suite._replace(cases_are_interchangeable=False)
        self._template = template = records(source.scenario, problem)
        template["reference"], template["duration"] = np.arange(len(template)), 0
        listed, plans = np.tile(template, (self.count, 1)), None
        is_booked = any(case.booked_room >= 0 for case in problem.listed)
        alike = _alike_days(source) if is_booked and source.scenario.logged_lists else None
        luck = uniforms(1, stream, Draw.LISTS, numbers, 1 + problem.suite.rooms)
        if alike:
            came = source.logged(
                plans := alike.numbers(problem.listed, luck[:, 0]), 0, numbers, stream
            )
            came["type"][came["planned_room"] >= 0] = len(problem.suite.types)
            listed = np.concatenate([listed, came], axis=1, dtype=CASE)
        self._days = source.around(listed, 0, numbers, stream, plans)
        cases = self._days.cases
        is_listed = np.isin(cases["type"], template["type"])
        # For each day, the columns of the list's cases, by type and then by place on the list.
        self._columns = np.nonzero(is_listed)[1].reshape(self.count, len(template))
        self._places = self._columns + cases.shape[1] * np.arange(self.count)[:, None]
        drawn = cases.ravel()[self._places]
        drawn = drawn[:, np.argsort(drawn["reference"][0])].copy()
        drawn["duration"] -= drawn["delay"]  # which depends on its place on a list
        self._delays = source.delays or None
        self._delay_luck = (
            np.random.default_rng([stream, numbers.start]).random(drawn.shape[::-1]).T
        )
        self._booked_firsts: set[int] | None = None
        if is_booked:  # so each case takes its delay with it, as in a replay
            drawn["planned_room"] = rooms = [case.booked_room for case in problem.listed]
            times = [
                NEVER if case.booked_slot is None else case.booked_slot for case in problem.listed
            ]
            drawn["reference"] = np.argsort(times, kind="stable").argsort()
            source.delays.add(drawn, self._delay_luck)
            self._delays, self._booked_firsts = None, _firsts(rooms, times)
        if alike:
            paces = np.pad(alike.paces(problem.listed, luck[:, 1:]), ((0, 0), (0, 1)))[:, rooms]
            means = np.array([kind.duration.mean for kind in source.scenario.types.values()])
            slots = means[template["type"]] * template["scale"] / problem.suite.slot_minutes
            keep_pace(drawn, paces * slots, drawn["planned_room"].astype(int))
        self._luck = drawn.view(_BYTES)
        self._ready = ReadyTimes(source.scenario, problem)
        self._deadlines = np.array([case.deadline % NEVER for case in problem.listed])

    def play(
        self, spots: Schedule, policy: Policy, absent: Sequence[int] = ()
    ) -> tuple[Simulator, np.ndarray]:
        """The days played to their ends, and the column [days, cases] of each listed case."""
        rooms, starts = rooms_and_starts(spots)
        order = np.lexsort((starts, self._template["type"]))
        listed = self._luck.take(order, axis=1).view(CASE)
        listed["planned_room"], listed["reference"] = rooms[order], starts[order]
        listed["arrival"] = self._ready.slots(starts)[order]
        for place in order.argsort()[list(absent)] if absent else ():
            listed["cancelled"][:, place], listed["arrival"][:, place] = True, 0
        if self._delays:
            self._delays.add(listed, self._delay_luck[:, order])
        cases = self._days.cases.view(_BYTES).copy()
        cases.put(self._places, listed.view(_BYTES))
        days = Days(cases.view(CASE), *self._days[1:])
        return play(policy, self._suite, days), self._columns[:, order.argsort()]

    def rewards(self, spots: Schedule, policy: Policy) -> np.ndarray:
        return self.play(spots, policy)[0].rewards

    def forecast(self, spots: Schedule, policy: Policy, absent: Sequence[int] = ()) -> Forecast:
        """A case that is never done keeps its planned time."""
        played, columns = self.play(spots, policy, absent)
        if self._booked_firsts is not None:
            # A quick turnover lets nobody in before their list begins.
            for case in _firsts(*rooms_and_starts(spots)) - self._booked_firsts:
                delays, places = played.days.cases["delay"], (range(self.count), columns[:, case])
                delays[places] = delays[places].clip(0)
        planned = np.array([spots[case].start + spots[case].setup for case in range(len(spots))])
        return forecast(Played(played), columns, never=planned, deadlines=self._deadlines)


def records(scenario: Scenario, problem: ListProblem) -> np.ndarray:
    """The list's cases for the kernel, as yet without rooms and times."""
    cases, kinds = problem.cases.copy(), list(scenario.types.values())
    cases["scale"] = [case.scale(kinds[case.type]) for case in problem.listed]
    return cases


class ReadyTimes:
    """When each of a list's cases may start, given when it is planned for."""

    def __init__(self, scenario: Scenario, problem: ListProblem) -> None:
        ahead, listed = scenario.day.ready_minutes_before, problem.listed
        usual = NEVER if ahead is None else scenario.to_slots(ahead)
        self._ahead = np.array([0 if case.start >= 0 else usual for case in listed], int)
        self._earliest = np.array([case.earliest for case in listed], int)
        self._floors = [problem.not_before(n, case.booked_room) for n, case in enumerate(listed)]

    def slots(self, starts: np.ndarray) -> np.ndarray:
        ready = np.maximum(starts - self._ahead, np.minimum(starts, self._floors))
        return np.maximum(ready, self._earliest)


def rooms_and_starts(spots: Schedule) -> Sequence[np.ndarray]:
    return list(np.array([spots[case][:2] for case in range(len(spots))], int).reshape(-1, 2).T)
