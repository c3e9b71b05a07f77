"""The planner's aim, added to the shared rules of a day. It is `ListProblem.cost` for CP-SAT."""

from typing import Any

from ortools.sat.python import cp_model

from orrl.planning.list_problem import (
    FINISH,
    LATEST,
    LEFT_OUT,
    OVERTIME,
    SETUP,
    SURGEON_ROOM,
    ListProblem,
)
from orrl.solver import cp_sat
from orrl.solver.model import NOWHERE, DayModel
from orrl.solver.problem import Schedule


class ListModel(DayModel):
    problem: ListProblem

    def __init__(
        self, problem: ListProblem, schedule: Schedule, rooms: list[int], cases: list[int]
    ) -> None:
        super().__init__(problem, schedule, rooms, cases)
        self.a_case_ends_by_its_deadline()
        self.cp.minimize(
            LEFT_OUT * sum(1 - placed for placed in self.placed.values())
            + SETUP * sum(self.setup.values())
            + SURGEON_ROOM * self.rooms_that_surgeons_use()
            + self.cost_of_finishing_times()
            + self.cost_of_running_into_breaks()
        )

    def a_case_ends_by_its_deadline(self) -> None:
        for case in self.cases:
            if (deadline := self.problem.listed[case].deadline) >= 0:
                self.cp.add(self.finish[case] <= deadline).only_enforce_if(self.placed[case])

    def rooms_that_surgeons_use(self) -> Any:
        visits: dict[tuple[int, int], cp_model.IntVar] = {}
        surgeon = self.problem.surgeon
        now = {(surgeon[case], spot.room) for case, spot in self.schedule.items()}
        for (case, room), here in self.in_room.items():
            visit = surgeon[case], room
            if surgeon[case] >= 0:
                if visit not in visits:
                    visits[visit] = self.number(1, visit in now)
                self.cp.add_implication(here, visits[visit])
        return sum(visits.values())

    def cost_of_finishing_times(self) -> Any:
        problem, slots = self.problem, self.problem.suite.slots
        overruns = problem.overruns(self.schedule)
        elsewhere = [overrun for room, overrun in enumerate(overruns) if room not in self.rooms]
        latest = self.number(self.horizon + slots, max(overruns) + slots)
        self.cp.add(latest >= slots + max(elsewhere, default=-slots))
        cost: Any = LATEST * latest
        for room in self.rooms:
            vacated, overtime = self.overtime_runs_from_closing_until_a_room_is_vacated(room)
            self.cp.add(latest >= vacated - problem.closes[room] + slots)
            cost += OVERTIME * overtime + FINISH * vacated
        return cost

    def cost_of_running_into_breaks(self) -> Any:
        cp, total = self.cp, []
        for (case, room), here in self.in_room.items():
            spot = self.schedule.get(case, NOWHERE)
            for begins, ends, cost in self.problem.breaks[case][room]:
                is_before, is_after = self.problem.finish(case, spot) <= begins, spot.start >= ends
                before, after = self.number(1, is_before), self.number(1, is_after)
                runs_into = self.number(1, spot.room == room and not (is_before or is_after))
                cp.add(self.finish[case] <= begins).only_enforce_if(before)
                cp.add(self.start[case] >= ends).only_enforce_if(after)
                cp.add_bool_or(before, after, runs_into).only_enforce_if(here)
                total.append(cost * runs_into)
        return sum(total)

    def solve(self, effort: float) -> tuple[Schedule, bool]:
        """The best schedule found, and whether it is proven the best for these rooms."""
        solver, status = cp_sat.solve_briefly(self.cp, effort)
        if status not in cp_sat.SOLVED:
            return self.schedule, False
        return self.schedule_in(solver), status == cp_model.OPTIMAL
