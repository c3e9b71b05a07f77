"""The pre-schedule for rooms that are alike: CP-SAT counts cases by room and type.

Each room runs its types in blocks, longest first and without gaps, so the counts settle every
start. The aims, in strict order: least overtime, least setup, earliest last finish.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from ortools.sat.python import cp_model

from orrl.errors import InputError
from orrl.scenario import Plan, PlannedCase, Scenario
from orrl.solver import cp_sat

# In CP-SAT's deterministic seconds, on one thread: the same input gives the same plan.
EFFORT = 2.0


class _Problem:
    """The elective types, longest first."""

    def __init__(self, scenario: Scenario) -> None:
        listed = [name for name, kind in scenario.types.items() if kind.cases_a_day]
        names = sorted(listed, key=lambda name: -scenario.mean_slots(name))
        self.rooms, self.slots = scenario.room_count, scenario.slots
        self.type = [list(scenario.types).index(name) for name in names]
        self.count = [int(scenario.types[name].cases_a_day) for name in names]
        self.length = [scenario.planned_slots(name) for name in names]
        self.setup = [[scenario.setup_slots(before, after) for after in names] for before in names]
        self.kinds = range(len(names))
        self.horizon = self.slots + max(self.length) + max(map(max, self.setup))

    def room_cases(self, room: int, counts: np.ndarray) -> Iterator[PlannedCase]:
        slot, previous = 0, None
        for kind in np.repeat(self.kinds, counts):
            setup = 0 if previous is None else self.setup[previous][kind]
            case = PlannedCase(self.type[kind], room, slot, setup, self.length[kind])
            yield case
            slot, previous = case.finish, kind

    def cases(self, counts: np.ndarray) -> tuple[PlannedCase, ...]:
        return tuple(case for room, row in enumerate(counts) for case in self.room_cases(room, row))

    def greedy_counts(self) -> np.ndarray:
        """Longest case first, each into the room that is free soonest."""
        counts = np.zeros((self.rooms, len(self.count)), int)
        finish, previous = [0] * self.rooms, [-1] * self.rooms
        for kind in np.repeat(self.kinds, self.count):
            room = finish.index(min(finish))
            finish[room] += self.length[kind]
            finish[room] += self.setup[previous[room]][kind] if previous[room] >= 0 else 0
            previous[room] = kind
            counts[room, kind] += 1
        return counts


class _Model:
    def __init__(self, problem: _Problem) -> None:
        self.problem, self.cp = problem, cp_model.CpModel()
        self.counts = [
            [self.cp.new_int_var(0, count, "") for count in problem.count]
            for _ in range(problem.rooms)
        ]
        self.every_case_has_a_room()
        self.rooms_are_ordered_by_their_longest_cases()
        setups, overtimes = [], []
        last_finish = self.cp.new_int_var(0, problem.horizon, "")
        for counts in self.counts:
            setup, finish = self.blocks_run_back_to_back(counts)
            overtime = self.cp.new_int_var(0, problem.horizon, "")
            self.cp.add(overtime >= finish - problem.slots)
            self.cp.add(last_finish >= finish)
            setups.append(setup)
            overtimes.append(overtime)
        weight = problem.horizon + 1
        most_setup = max(map(max, problem.setup)) * sum(problem.count) + 1
        self.cp.minimize((sum(overtimes) * most_setup + sum(setups)) * weight + last_finish)

    def every_case_has_a_room(self) -> None:
        for kind, count in enumerate(self.problem.count):
            self.cp.add(sum(counts[kind] for counts in self.counts) == count)

    def rooms_are_ordered_by_their_longest_cases(self) -> None:
        """Rooms are alike, so this loses no plan, and spares the proof their permutations."""
        for counts, following in pairwise(self.counts):
            self.cp.add(counts[0] >= following[0])

    def blocks_run_back_to_back(
        self, counts: list[cp_model.IntVar]
    ) -> tuple[cp_model.LinearExpr | int, cp_model.LinearExpr | int]:
        """One room's total setup and its finish. Every case starts within the day."""
        problem, cp = self.problem, self.cp
        present = [cp.new_bool_var("") for _ in counts]
        finish: cp_model.LinearExpr | int = 0
        total_setup: cp_model.LinearExpr | int = 0
        for kind, count in enumerate(counts):
            cp.add(count >= present[kind])
            fit = min(problem.count[kind], (problem.slots - 1) // problem.length[kind] + 1)
            cp.add(count <= fit * present[kind])
            changeover = self.changeover_follows_previous_block(present, kind)
            repeat = problem.setup[kind][kind]
            setup = changeover + repeat * (count - present[kind])
            block_start = finish
            finish = cp.new_int_var(0, problem.horizon, "")
            cp.add(finish == block_start + setup + problem.length[kind] * count)
            cp.add(block_start < problem.slots).only_enforce_if(present[kind])
            several = cp.new_bool_var("")
            cp.add(count <= 1).only_enforce_if(~several)
            cp.add(finish - problem.length[kind] - repeat < problem.slots).only_enforce_if(several)
            total_setup += setup
        # Implied, but it gives the relaxation a bound: every block but one needs a changeover.
        changes = [problem.setup[a][b] for b in problem.kinds for a in range(b)]
        cp.add(total_setup >= min(changes, default=0) * (sum(present) - 1))
        return total_setup, finish

    def changeover_follows_previous_block(
        self, present: list[cp_model.IntVar], kind: int
    ) -> cp_model.IntVar:
        setups = [row[kind] for row in self.problem.setup[:kind]]
        changeover = self.cp.new_int_var(0, max(setups, default=0), "")
        for before, setup in enumerate(setups):
            # Only a block with another setup can come between and change the answer.
            between = [present[k] for k in range(before + 1, kind) if setups[k] != setup]
            self.cp.add(changeover >= setup * (present[kind] + present[before] - 1 - sum(between)))
        return changeover

    def solve(self, fixed: bool = False) -> tuple[cp_model.CpSolver, cp_model.CpSolverStatus]:
        return cp_sat.solve(
            self.cp,
            linearization_level=2,
            max_deterministic_time=EFFORT,
            fix_variables_to_their_hinted_value=fixed,
        )


def solve_preschedule(scenario: Scenario) -> Plan:
    problem = _Problem(scenario)
    model = _Model(problem)
    for variables, counts in zip(model.counts, problem.greedy_counts(), strict=True):
        for variable, count in zip(variables, counts, strict=True):
            model.cp.add_hint(variable, int(count))
    solver, status = model.solve()
    bound = solver.best_objective_bound
    proved = status == cp_model.OPTIMAL
    if status == cp_model.UNKNOWN:
        solver, status = model.solve(fixed=True)
    if status not in cp_sat.SOLVED:
        hours = np.dot(problem.count, problem.length) * scenario.slot_hours
        raise InputError(
            f"{scenario.name}: impossible plan: found no way to start all {sum(problem.count)} "
            f"electives ({hours:.0f} hours of work) within {scenario.day.length_minutes / 60:g} "
            f"hours in {problem.rooms} rooms. Lower cases_a_day, or add rooms or minutes."
        )
    solved = np.array([[solver.value(count) for count in counts] for counts in model.counts])
    return Plan(
        problem.cases(solved), "optimal" if proved else "feasible", solver.objective_value, bound
    )
