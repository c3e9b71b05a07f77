"""The oracle's aim, the day's reward, added to the shared rules of a day."""

from itertools import combinations
from typing import Any

from orrl.hindsight.sparse_model import reward_of_starting_nothing
from orrl.sim.constraints import is_move
from orrl.solver.model import NOWHERE, DayModel
from orrl.solver.problem import Problem, Schedule


class RewardModel(DayModel):
    """Any day that the kernel can play fits it, but it also allows some that the kernel does not:
    it has no guardrails, and may choose who gets a bed first and which of a type goes first.

    Its objective is the day's reward if it is given every room and case.
    """

    def __init__(
        self, problem: Problem, schedule: Schedule, rooms: list[int], cases: list[int]
    ) -> None:
        # Beds go first come, first served, so a patient waits for at most one from each room.
        most_blocked = max(problem.recovery) * problem.suite.rooms
        super().__init__(problem, schedule, rooms, cases, most_blocked)
        self.alike_cases_keep_their_queue_order()
        suite = problem.suite
        overtime = [self.overtime_runs_from_closing_until_a_room_is_vacated(n)[1] for n in rooms]
        moves = [
            here
            for (case, room), here in self.in_room.items()
            if is_move(suite, problem.cases[case]["planned_room"], room)
        ]
        self.cp.maximize(
            reward_of_starting_nothing(suite, problem.cases)
            + sum(self.worth_of(case) for case in cases)
            - suite.overtime_cost * sum(overtime)
            - suite.moved_cost * sum(moves)
        )

    def alike_cases_keep_their_queue_order(self) -> None:
        for ahead, behind in combinations(sorted(self.cases), 2):
            if self._always_goes_first(ahead, behind):
                self.cp.add_implication(self.placed[behind], self.placed[ahead])
                self.cp.add(self.start[ahead] <= self.start[behind]).only_enforce_if(
                    self.placed[behind]
                )

    def _always_goes_first(self, ahead: int, behind: int) -> bool:
        """Whether the kernel would offer `ahead` wherever it could offer `behind`."""
        problem = self.problem
        first, second = problem.cases[ahead], problem.cases[behind]
        return (
            first["type"] == second["type"]
            and problem.holds[ahead] == problem.holds[behind]
            and all(
                set(window) <= set(problem.windows[ahead].get(room, ()))
                and is_move(problem.suite, first["planned_room"], room)
                == is_move(problem.suite, second["planned_room"], room)
                for room, window in problem.windows[behind].items()
            )
        )

    def worth_of(self, case: int) -> Any:
        """A case that is left out may take its reference as its start, and so pays no wait."""
        suite = self.problem.suite
        kind = suite.types[self.problem.type[case]]
        reference = int(self.problem.cases[case]["reference"])
        wait = self.start[case] - reference
        known_wait = self.schedule.get(case, NOWHERE).start - reference
        late, early = self._squared(wait, known_wait), self._squared(-wait, -known_wait)
        earned = float(kind["utility"] + kind["unserved_cost"]) * self.placed[case]
        return earned - float(kind["wait_cost"]) * (late + suite.earliness * early)

    def _squared(self, slots: Any, hint: int) -> Any:
        """The square of `slots` if that is positive, and else 0. The aim must press it down."""
        most, hint = self.problem.suite.slots, max(0, hint)
        positive, square = self.number(most, hint), self.number(most**2, hint**2)
        self.cp.add(positive >= slots)
        self.cp.add_multiplication_equality(square, positive, positive)
        return square
