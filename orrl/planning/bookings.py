"""How many of each thing a plan has in use in each slot."""

from collections.abc import Iterator
from copy import copy

from orrl.planning.list_problem import ListProblem
from orrl.sim import NEVER
from orrl.solver.problem import Spot, Thing


class Bookings:
    def __init__(self, problem: ListProblem) -> None:
        self.problem = problem
        # A bit for each slot: those with at least one in use, then at least two, and so on.
        self._levels: dict[Thing, tuple[int, ...]] = {}

    def copy(self) -> "Bookings":
        other = copy(self)
        other._levels = dict(self._levels)
        return other

    def book(self, case: int, spot: Spot, change: int = 1) -> None:
        """Take what the case needs there, or with -1 give it back."""
        for thing, begins, ends in self.problem.uses(case, spot):
            span, levels = (1 << ends) - (1 << begins), self._levels.get(thing, ())
            if change > 0:
                moved = [a | b & span for a, b in zip((*levels, 0), (-1, *levels), strict=True)]
            else:
                moved = [a & ~span | b for a, b in zip(levels, (*levels[1:], 0), strict=True)]
            self._levels[thing] = tuple(moved if moved[-1] else moved[:-1])

    def _full(self, thing: Thing) -> int:
        levels, stock = self._levels.get(thing, ()), self.problem.stock[thing]
        return levels[stock - 1] if len(levels) >= stock else 0

    def free_spots(
        self, case: int, room: int, before: int | None, free_at: int, latest: int = NEVER
    ) -> Iterator[Spot]:
        """Every spot in the room that has all that the case needs, earliest first."""
        setup, window = self.problem.setup(before, case), self.problem.windows[case][room]
        latest = min(latest, self.problem.last_start(case, setup))
        wanted = [
            (full, (1 << ends) - (1 << begins))
            for thing, begins, ends in self.problem.uses(case, Spot(room, 0, setup))
            if (full := self._full(thing))
        ]
        for start in window[window.searchsorted(free_at) :].tolist():
            if start > latest:
                break
            for full, slots in wanted:
                if full >> start & slots:
                    break
            else:
                yield Spot(room, start, setup)
