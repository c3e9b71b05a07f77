"""The reward, as the solvers price it: one class for each cost.

A cost is what the day would pay if nothing started, plus what each start adds to that. CP-SAT
reads the second part from `in_model`, and the linear models from `of_starts`.
"""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from orrl.scenario.costs import COSTS
from orrl.sim import Suite
from orrl.sim.constraints import is_move
from orrl.solver.model import NOWHERE, DayModel


class Starts(NamedTuple):
    """One case in one room, begun in each of several slots."""

    case: np.void
    room: int
    slots: np.ndarray
    setup: int
    closes: int  # where the model's overtime begins

    @property
    def ends(self) -> np.ndarray:
        return self.slots + self.setup + self.case["duration"]


class SolverCost(ABC):
    # Whether holding a room for longer can lower it. A model that shortens cases would then
    # overcharge it, and its bound would be no bound.
    falls_with_longer_cases = False

    def __init__(self, suite: Suite) -> None:
        self.suite = suite

    def if_nothing_starts(self, cases: np.ndarray) -> float:
        return 0

    @abstractmethod
    def of_starts(self, starts: Starts) -> np.ndarray | float: ...

    @abstractmethod
    def in_model(self, model: DayModel) -> Any: ...


class Wait(SolverCost):
    def of_starts(self, starts: Starts) -> np.ndarray:
        price = self.suite.types["wait_cost"][starts.case["type"]]
        wait = starts.slots - starts.case["reference"]
        return price * wait**2 * np.where(wait > 0, 1, self.suite.earliness)

    def in_model(self, model: DayModel) -> Any:
        """A case that is left out may take its reference as its start, and so pays nothing."""
        total: Any = 0
        for case in model.cases:
            record = model.problem.cases[case]
            wait = model.start[case] - int(record["reference"])
            known = model.schedule.get(case, NOWHERE).start - int(record["reference"])
            late, early = self._squared(model, wait, known), self._squared(model, -wait, -known)
            price = float(self.suite.types["wait_cost"][record["type"]])
            total += price * (late + self.suite.earliness * early)
        return total

    def _squared(self, model: DayModel, slots: Any, hint: int) -> Any:
        """The square of `slots` if that is positive, and else 0. The aim must press it down."""
        most, hint = self.suite.slots, max(0, hint)
        positive, square = model.number(most, hint), model.number(most**2, hint**2)
        model.cp.add(positive >= slots)
        model.cp.add_multiplication_equality(square, positive, positive)
        return square


class Moves(SolverCost):
    def _price(self, case: np.void, room: int) -> float:
        return self.suite.moved_cost * bool(is_move(self.suite, case["planned_room"], room))

    def of_starts(self, starts: Starts) -> float:
        return self._price(starts.case, starts.room)

    def in_model(self, model: DayModel) -> Any:
        cases = model.problem.cases
        return sum(self._price(cases[n], room) * here for (n, room), here in model.in_room.items())


class Overtime(SolverCost):
    def of_starts(self, starts: Starts) -> np.ndarray:
        return self.suite.overtime_cost * np.maximum(0, starts.ends - starts.closes)

    def in_model(self, model: DayModel) -> Any:
        rooms = map(model.overtime_runs_from_closing_until_a_room_is_vacated, model.rooms)
        return self.suite.overtime_cost * sum(overtime for _, overtime in rooms)


class Unserved(SolverCost):
    def if_nothing_starts(self, cases: np.ndarray) -> float:
        return float(self.suite.types["unserved_cost"][cases["type"][~cases["cancelled"]]].sum())

    def of_starts(self, starts: Starts) -> float:
        return -self.suite.types["unserved_cost"][starts.case["type"]]

    def in_model(self, model: DayModel) -> Any:
        return -_for_placed_cases(model, "unserved_cost")


class Idle(SolverCost):
    """Every regular open slot is paid for, and a case earns back those in which it has a room."""

    def __init__(self, suite: Suite) -> None:
        super().__init__(suite)
        self.calendar = suite.room_calendar.regular()
        self.falls_with_longer_cases = suite.idle_cost > 0

    def if_nothing_starts(self, cases: np.ndarray) -> float:
        return self.suite.idle_cost * float(self.calendar.open_time.sum())

    def of_starts(self, starts: Starts) -> np.ndarray:
        used = self.calendar.open_between(np.array(starts.room), starts.slots, starts.ends)
        return -self.suite.idle_cost * used

    def in_model(self, model: DayModel) -> Any:
        rooms = model.rooms if self.suite.idle_cost else ()
        return -self.suite.idle_cost * sum(self._used(model, room) for room in rooms)

    def _used(self, model: DayModel, room: int) -> Any:
        """The room's open slots that hold a case. The aim must press it up."""
        left = np.pad(self.calendar.time_left[room], (0, model.horizon)).tolist()
        total: Any = 0
        for case, here in model.options(room).items():
            spot = model.schedule.get(case, NOWHERE)
            known = left[spot.start], left[model.problem.finish(case, spot) + spot.blocked]
            before, after = (model.number(left[0], hint) for hint in known)
            model.cp.add_element(model.start[case], left, before)
            model.cp.add_element(model.leaves[case], left, after)
            used = model.number(left[0], (known[0] - known[1]) * (spot.room == room))
            model.cp.add(used <= before - after)
            model.cp.add(used <= left[0] * here)
            total += used
        model.cp.add(total <= left[0])  # implied, but it tightens the bound
        return total


_PRICING: dict[str, type[SolverCost]] = {
    "wait": Wait,
    "moved": Moves,
    "overtime": Overtime,
    "unserved": Unserved,
    "idle": Idle,
}


def _for_placed_cases(model: DayModel, field: str) -> Any:
    values = model.problem.suite.types[field][model.problem.type].tolist()
    return sum(values[case] * placed for case, placed in model.placed.items())


class Reward:
    """All the costs together. No cost is negative, so leaving one out keeps a bound a bound."""

    def __init__(self, suite: Suite, shortens_cases: bool = False) -> None:
        """A model `shortens_cases` if it ignores some setups, or the waits for a bed."""
        costs = {name: _PRICING[name](suite) for name in COSTS}
        self.suite = suite
        self.left_out = [n for n in costs if shortens_cases and costs[n].falls_with_longer_cases]
        self._costs = [cost for name, cost in costs.items() if name not in self.left_out]

    def ignoring(self, rules: str) -> str:
        """All that a bound ignores, if its model relaxes these rules."""
        costs = " and ".join(COSTS[name].words for name in self.left_out)
        return f"the cost of {costs}, as well as {rules}" if costs else rules

    def if_nothing_starts(self, cases: np.ndarray) -> float:
        return -sum(cost.if_nothing_starts(cases) for cost in self._costs)

    def of_starts(self, starts: Starts) -> np.ndarray:
        """What each start earns, compared with leaving the case."""
        utility = self.suite.types["utility"][starts.case["type"]]
        return utility - sum(cost.of_starts(starts) for cost in self._costs)

    def in_model(self, model: DayModel) -> Any:
        """The day's reward, if the model has every room and case."""
        earned = self.if_nothing_starts(model.problem.cases) + _for_placed_cases(model, "utility")
        return earned - sum(cost.in_model(model) for cost in self._costs)
