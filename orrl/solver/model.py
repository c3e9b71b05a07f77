"""The rules of a day as CP-SAT constraints, one named function for each.

The planner and the oracle each add their own aim to this model.
"""

from collections import defaultdict
from itertools import chain, permutations
from typing import Any

from ortools.sat.python import cp_model

from orrl.solver.problem import BEDS, Problem, Schedule, Spot, Thing

NOWHERE = Spot(room=-1, start=0, setup=0)


class DayModel:
    """Places `cases` in `rooms`, or leaves them out. The rest of `schedule` stays as it is.

    The search begins from `schedule`. A patient waits in the room for a bed for at most
    `most_blocked` slots.
    """

    def __init__(
        self,
        problem: Problem,
        schedule: Schedule,
        rooms: list[int],
        cases: list[int],
        most_blocked: int = 0,
    ) -> None:
        self.problem, self.schedule, self.rooms, self.cases = problem, schedule, rooms, cases
        self.cp = cp_model.CpModel()
        longest = max(problem.length) + max(problem.worst_setup) + most_blocked
        self.horizon = problem.suite.slots + longest
        self.start: dict[int, cp_model.IntVar] = {}
        self.setup: dict[int, cp_model.IntVar] = {}
        self.finish: dict[int, cp_model.IntVar] = {}
        self.leaves: dict[int, cp_model.IntVar] = {}
        self.placed: dict[int, cp_model.IntVar] = {}
        self.in_room: dict[tuple[int, int], cp_model.IntVar] = {}
        for case in cases:
            spot = schedule.get(case, NOWHERE)
            self.a_case_takes_its_setup_and_its_length(case, spot)
            self.a_patient_may_wait_in_the_room_for_a_bed(case, spot, most_blocked)
            self.a_case_starts_in_one_room_within_its_window(case, spot)
        for room in rooms:
            self.a_room_runs_one_case_at_a_time_with_setups_between(room)
        self.nothing_is_overbooked()

    def number(self, most: int, hint: int) -> cp_model.IntVar:
        """A whole number from 0 to `most`. The hint is its value in `schedule`."""
        variable = self.cp.new_int_var(0, most, "")
        self.cp.add_hint(variable, int(hint))
        return variable

    def options(self, room: int) -> dict[int, cp_model.IntVar]:
        """The cases that could go in a room, and whether each does."""
        return {
            case: self.in_room[case, room] for case in self.cases if (case, room) in self.in_room
        }

    def a_case_takes_its_setup_and_its_length(self, case: int, spot: Spot) -> None:
        problem = self.problem
        self.start[case] = self.number(problem.suite.slots, spot.start)
        self.setup[case] = self.number(problem.worst_setup[case], spot.setup)
        self.finish[case] = self.number(self.horizon, problem.finish(case, spot))
        self.placed[case] = self.number(1, case in self.schedule)
        self.cp.add(self.finish[case] == self.start[case] + self.setup[case] + problem.length[case])

    def a_patient_may_wait_in_the_room_for_a_bed(self, case: int, spot: Spot, most: int) -> None:
        self.leaves[case] = self.finish[case]
        if most and self.problem.recovery[case]:
            leaves = self.problem.finish(case, spot) + spot.blocked
            self.leaves[case] = self.number(self.horizon, leaves)
            self.cp.add_linear_constraint(self.leaves[case] - self.finish[case], 0, most)

    def a_case_starts_in_one_room_within_its_window(self, case: int, spot: Spot) -> None:
        chosen = []
        for room, window in self.problem.windows[case].items():
            if room in self.rooms:
                here = self.in_room[case, room] = self.number(1, spot.room == room)
                slots = cp_model.Domain.from_values(window.tolist())
                in_window = self.cp.add_linear_expression_in_domain(self.start[case], slots)
                in_window.only_enforce_if(here)
                chosen.append(here)
        self.cp.add(sum(chosen) == self.placed[case])

    def a_room_runs_one_case_at_a_time_with_setups_between(self, room: int) -> None:
        """The room's cases form a circuit through -1, which stands for dawn and dusk."""
        cp, problem, options = self.cp, self.problem, self.options(room)
        order = sorted(
            (c for c in options if c in self.schedule and self.schedule[c].room == room),
            key=self.schedule.__getitem__,
        )
        following = dict(zip([-1, *order], [*order, -1], strict=True))
        arcs: list[tuple[int, int, Any]] = [
            (case + 1, case + 1, ~here) for case, here in options.items()
        ]
        for before, case in [(-1, -1), *permutations([-1, *options], 2)]:
            next_up = self.number(1, following.get(before) == case)
            arcs.append((before + 1, case + 1, next_up))
            if case >= 0:
                setup = (
                    problem.setup(before, case) if before >= 0 else problem.first_setup(room, case)
                )
                cp.add(self.setup[case] == setup).only_enforce_if(next_up)
            if case >= 0 and before >= 0:
                cp.add(self.start[case] >= self.leaves[before]).only_enforce_if(next_up)
        cp.add_circuit(arcs)
        _, _, stays_empty = arcs[len(options)]
        for here in options.values():
            cp.add_implication(here, ~stays_empty)

    def nothing_is_overbooked(self) -> None:
        """Surgeons, resources and recovery beds."""
        cp, problem = self.cp, self.problem
        spans: dict[Thing, list[cp_model.IntervalVar]] = defaultdict(list)
        for case in self.cases:
            times = self.start[case], self.setup[case] + problem.length[case], self.finish[case]
            for thing in problem.holds[case]:
                spans[thing].append(cp.new_optional_interval_var(*times, self.placed[case], ""))
            if problem.recovery[case]:
                bed = cp.new_optional_fixed_size_interval_var(
                    self.leaves[case], problem.recovery[case], self.placed[case], ""
                )
                spans[BEDS].append(bed)
        fixed = (problem.uses(case, spot) for case, spot in self._untouched().items())
        for thing, begins, ends in chain(problem.taken, *fixed):
            if thing in spans:
                spans[thing].append(cp.new_fixed_size_interval_var(begins, ends - begins, ""))
        for thing, intervals in spans.items():
            cp.add_cumulative(intervals, [1] * len(intervals), problem.stock[thing])

    def overtime_runs_from_closing_until_a_room_is_vacated(
        self, room: int
    ) -> tuple[cp_model.IntVar, cp_model.IntVar]:
        """When the room is last vacated, and its overtime. The aim must press both down."""
        cp, problem, options = self.cp, self.problem, self.options(room)
        overrun, closes = problem.overruns(self.schedule)[room], problem.closes[room]
        vacated = self.number(self.horizon, overrun + closes)
        overtime = self.number(self.horizon, max(0, overrun))
        for case, here in options.items():
            cp.add(vacated >= self.leaves[case]).only_enforce_if(here)
        work = sum(problem.length[case] * here for case, here in options.items())
        cp.add(vacated >= problem.opens[room] + work)
        cp.add(overtime >= vacated - closes)
        return vacated, overtime

    def _untouched(self) -> Schedule:
        return {case: spot for case, spot in self.schedule.items() if spot.room not in self.rooms}

    def schedule_in(self, solver: cp_model.CpSolver) -> Schedule:
        """The whole day, with the cases of this model as the solver placed them."""
        schedule = self._untouched()
        for (case, room), here in self.in_room.items():
            if solver.value(here):
                times = self.start[case], self.setup[case], self.leaves[case] - self.finish[case]
                schedule[case] = Spot(room, *map(solver.value, times))
        return schedule
