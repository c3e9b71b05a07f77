"""The oracle's aim, the day's reward, added to the shared rules of a day."""

from itertools import combinations

from orrl.sim.constraints import is_move
from orrl.solver.model import DayModel
from orrl.solver.problem import Problem, Schedule
from orrl.solver.reward import Reward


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
        self.cp.maximize(Reward(problem.suite).in_model(self))

    def alike_cases_keep_their_queue_order(self) -> None:
        for ahead, behind in combinations(sorted(self.cases), 2):
            if self._always_goes_first(ahead, behind):
                self.cp.add_implication(self.placed[behind], self.placed[ahead])
                in_order = self.cp.add(self.start[ahead] <= self.start[behind])
                in_order.only_enforce_if(self.placed[behind])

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
