"""The days that one list might meet. Every plan for it meets the same luck."""

from collections.abc import Sequence

import numpy as np

from orrl.measures import Played
from orrl.measures.forecast import Forecast, forecast
from orrl.planning.list_problem import ListProblem
from orrl.policies import Policy, play
from orrl.scenario import Scenario
from orrl.sim import NEVER, Days, DaySource, Simulator, Stream
from orrl.sim.days import CASE
from orrl.solver.problem import Schedule

_BYTES = np.dtype((np.void, CASE.itemsize))  # NumPy copies records field by field, which is slow


class SampledDays:
    def __init__(
        self, source: DaySource, problem: ListProblem, numbers: range, stream: Stream
    ) -> None:
        self.count = len(numbers)
        # The cases of a list are told apart, even in a suite whose own are not.
        self._suite = problem.suite._replace(cases_are_interchangeable=False)
        self._template = template = records(source.scenario, problem)
        template["reference"] = np.arange(len(template))
        self._days = source.around(np.tile(template, (self.count, 1)), 0, numbers, stream)
        cases = self._days.cases
        is_listed = np.isin(cases["type"], template["type"])
        # For each day, the columns of the list's cases, by type and then by place on the list.
        self._columns = np.nonzero(is_listed)[1].reshape(self.count, len(template))
        self._places = self._columns + cases.shape[1] * np.arange(self.count)[:, None]
        drawn = cases.ravel()[self._places]
        self._luck = drawn[:, np.argsort(drawn["reference"][0])].copy().view(_BYTES)
        self._ready = ReadyTimes(source.scenario, problem)

    def play(self, spots: Schedule, policy: Policy) -> tuple[Simulator, np.ndarray]:
        """The days played to their ends, and the column [days, cases] of each listed case."""
        rooms, starts = rooms_and_starts(spots)
        order = np.lexsort((starts, self._template["type"]))
        listed = self._luck.take(order, axis=1).view(CASE)
        listed["planned_room"], listed["reference"] = rooms[order], starts[order]
        listed["arrival"] = self._ready.slots(starts)[order]
        cases = self._days.cases.view(_BYTES).copy()
        cases.put(self._places, listed.view(_BYTES))
        days = Days(cases.view(CASE), *self._days[1:])
        return play(policy, self._suite, days), self._columns[:, order.argsort()]

    def rewards(self, spots: Schedule, policy: Policy) -> np.ndarray:
        return self.play(spots, policy)[0].rewards

    def forecast(self, spots: Schedule, policy: Policy) -> Forecast:
        """A case that is never done keeps its planned time."""
        played, columns = self.play(spots, policy)
        planned = np.array([spots[case].start + spots[case].setup for case in range(len(spots))])
        return forecast(Played(played), columns, never=planned)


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
        self._floors = [problem.not_before(n, case.booked_room) for n, case in enumerate(listed)]

    def slots(self, starts: np.ndarray) -> np.ndarray:
        return np.maximum(starts - self._ahead, np.minimum(starts, self._floors))


def rooms_and_starts(spots: Schedule) -> Sequence[np.ndarray]:
    return list(np.array([spots[case][:2] for case in range(len(spots))], int).reshape(-1, 2).T)
