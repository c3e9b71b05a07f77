"""Plan a list with CP-SAT, a few rooms at a time while the others stay as they are."""

import random
from collections import defaultdict
from collections.abc import Sequence
from itertools import permutations
from typing import Any

from ortools.sat.python import cp_model

from orrl.planning import cp_sat
from orrl.planning.list_draft import draft, without_gaps
from orrl.planning.list_problem import (
    FINISH,
    LATEST,
    LEFT_OUT,
    OVERTIME,
    SETUP,
    SURGEON_ROOM,
    ListProblem,
    Schedule,
    Spot,
    Thing,
)
from orrl.scenario import ListedCase, Plan, Scenario

# In CP-SAT's deterministic seconds, on one thread: the same input gives the same plan.
EFFORT_A_ROUND = 0.04
USUAL_CASES, MOST_CASES = 12, 40  # replanned in one round
DRAFTS = 6


class _Model:
    def __init__(
        self, problem: ListProblem, schedule: Schedule, rooms: list[int], cases: list[int]
    ) -> None:
        self.problem, self.schedule, self.rooms, self.cases = problem, schedule, rooms, cases
        self.cp = cp = cp_model.CpModel()
        slots = problem.scenario.slots
        self.horizon = slots + max(problem.length) + max(problem.worst_setup)
        self.start, self.setup, self.finish, self.placed = {}, {}, {}, {}
        self.in_room: dict[tuple[int, int], cp_model.IntVar] = {}
        for case in cases:
            spot = schedule.get(case, Spot(-1, 0, 0))
            self.start[case] = self._number(slots, spot.start)
            self.setup[case] = self._number(problem.worst_setup[case], spot.setup)
            self.finish[case] = self._number(self.horizon, problem.finish(case, spot))
            self.placed[case] = self._number(1, case in schedule)
            cp.add(self.finish[case] == self.start[case] + self.setup[case] + problem.length[case])
            self.a_case_starts_within_hours_in_one_room(case, spot)
        for room in rooms:
            self.setups_follow_the_order_in_a_room(room)
        self.nothing_is_overbooked()
        cp.minimize(
            LEFT_OUT * sum(1 - placed for placed in self.placed.values())
            + SETUP * sum(self.setup.values())
            + SURGEON_ROOM * self.rooms_that_surgeons_use()
            + self.cost_of_finishing_times()
        )

    def _number(self, most: int, hint: int) -> cp_model.IntVar:
        variable = self.cp.new_int_var(0, most, "")
        self.cp.add_hint(variable, int(hint))
        return variable

    def _options(self, room: int) -> dict[int, cp_model.IntVar]:
        return {
            case: self.in_room[case, room] for case in self.cases if (case, room) in self.in_room
        }

    def a_case_starts_within_hours_in_one_room(self, case: int, spot: Spot) -> None:
        chosen = []
        for room, window in self.problem.windows[case].items():
            if room in self.rooms:
                here = self.in_room[case, room] = self._number(1, spot.room == room)
                self.cp.add_linear_constraint(
                    self.start[case], window[0], window[-1]
                ).only_enforce_if(here)
                chosen.append(here)
        self.cp.add(sum(chosen) == self.placed[case])

    def setups_follow_the_order_in_a_room(self, room: int) -> None:
        cp, options = self.cp, self._options(room)
        order = sorted(
            (c for c in options if c in self.schedule and self.schedule[c].room == room),
            key=self.schedule.__getitem__,
        )
        following = dict(zip([-1, *order], [*order, -1], strict=True))
        arcs: list[tuple[int, int, Any]] = [
            (case + 1, case + 1, ~here) for case, here in options.items()
        ]
        for before, case in [(-1, -1), *permutations([-1, *options], 2)]:
            next_up = self._number(1, following.get(before) == case)
            arcs.append((before + 1, case + 1, next_up))
            if case >= 0:
                setup = self.problem.setup(before if before >= 0 else None, case)
                cp.add(self.setup[case] == setup).only_enforce_if(next_up)
            if case >= 0 and before >= 0:
                cp.add(self.start[case] >= self.finish[before]).only_enforce_if(next_up)
        cp.add_circuit(arcs)
        for here in options.values():
            cp.add_implication(here, ~arcs[len(options)][2])

    def nothing_is_overbooked(self) -> None:
        cp, problem = self.cp, self.problem
        spans: dict[Thing, list[cp_model.IntervalVar]] = defaultdict(list)
        for case in self.cases:
            times = self.start[case], self.setup[case] + problem.length[case], self.finish[case]
            for thing in problem.holds[case]:
                spans[thing].append(cp.new_optional_interval_var(*times, self.placed[case], ""))
            if problem.recovery[case]:
                bed = cp.new_optional_fixed_size_interval_var(
                    self.finish[case], problem.recovery[case], self.placed[case], ""
                )
                spans["beds", 0].append(bed)
        for case, spot in self.schedule.items():
            for thing, begins, ends in (
                problem.uses(case, spot) if spot.room not in self.rooms else ()
            ):
                if thing in spans:
                    spans[thing].append(cp.new_fixed_size_interval_var(begins, ends - begins, ""))
        for thing, intervals in spans.items():
            cp.add_cumulative(intervals, [1] * len(intervals), problem.stock[thing])

    def rooms_that_surgeons_use(self) -> Any:
        visits: dict[tuple[int, int], cp_model.IntVar] = {}
        now = {
            (self.problem.cases[case].surgeon, spot.room) for case, spot in self.schedule.items()
        }
        for (case, room), here in self.in_room.items():
            visit = self.problem.cases[case].surgeon, room
            if visit[0] >= 0:
                if visit not in visits:
                    visits[visit] = self._number(1, visit in now)
                self.cp.add_implication(here, visits[visit])
        return sum(visits.values())

    def cost_of_finishing_times(self) -> Any:
        cp, problem, slots = self.cp, self.problem, self.problem.scenario.slots
        overruns = problem.overruns(self.schedule)
        latest = self._number(self.horizon + slots, max(overruns) + slots)
        cp.add(
            latest
            >= slots
            + max((o for room, o in enumerate(overruns) if room not in self.rooms), default=-slots)
        )
        cost: Any = LATEST * latest
        for room in self.rooms:
            (opens, closes), options = problem.hours[room], self._options(room)
            finish = self._number(self.horizon, overruns[room] + closes)
            overtime = self._number(self.horizon, max(0, overruns[room]))
            for case, here in options.items():
                cp.add(finish >= self.finish[case]).only_enforce_if(here)
            cp.add(
                finish >= opens + sum(problem.length[case] * here for case, here in options.items())
            )
            cp.add(overtime >= finish - closes)
            cp.add(latest >= finish - closes + slots)
            cost += OVERTIME * overtime + FINISH * finish
        return cost

    def solve(self, effort: float) -> tuple[Schedule, bool]:
        solver, status = cp_sat.solve(
            self.cp,
            max_deterministic_time=effort,
            cp_model_presolve=False,
            cp_model_probing_level=0,
            linearization_level=0,
        )
        if status not in cp_sat.SOLVED:
            return self.schedule, False
        schedule = {
            case: spot for case, spot in self.schedule.items() if spot.room not in self.rooms
        }
        for (case, room), here in self.in_room.items():
            if solver.value(here):
                schedule[case] = Spot(
                    room, solver.value(self.start[case]), solver.value(self.setup[case])
                )
        return schedule, status == cp_model.OPTIMAL


def _neighbourhood(
    problem: ListProblem, schedule: Schedule, rng: random.Random
) -> tuple[list[int], list[int]]:
    """A room in trouble, and others that could trade cases with it."""
    left_out = [
        case for case, windows in enumerate(problem.windows) if windows and case not in schedule
    ]
    cases = rng.sample(left_out, min(3, len(left_out)))
    overruns, everywhere = problem.overruns(schedule), range(len(problem.hours))
    noisy = [
        overrun + rng.gauss(0, 1 + (max(overruns) - min(overruns)) / 4) for overrun in overruns
    ]
    rooms = [
        rng.choice(list(problem.windows[cases[0]]))
        if cases
        else max(everywhere, key=noisy.__getitem__)
    ]
    while True:
        cases += [case for case, spot in schedule.items() if spot.room == rooms[-1]]
        others = [room for room in everywhere if room not in rooms]
        if not others or (len(rooms) > 1 and len(cases) >= USUAL_CASES):
            return rooms, cases
        partners = {room for case in cases for room in problem.windows[case]}
        rooms.append(
            min(others, key=lambda room: (room not in partners, noisy[room] * rng.random()))
        )


def plan_list(scenario: Scenario, cases: Sequence[ListedCase], quick: bool = False) -> Plan:
    """A plan for as many of the cases as can be fitted. The rest are in its `left_out`.

    With `quick`, for a pool of lists, the solver gets one round, and only if no draft fits.
    """
    problem, rng = ListProblem(scenario, cases), random.Random(0)
    best = min((draft(problem, rng) for _ in range(DRAFTS)), key=problem.cost)
    possible, proved = sum(map(bool, problem.windows)), False
    fits = len(best) == possible and max(problem.overruns(best)) <= 0
    rounds = int(not fits) if quick else 20 + len(cases) // 4
    for _ in range(rounds if possible else 0):
        rooms, chosen = _neighbourhood(problem, best, rng)
        if len(chosen) > MOST_CASES:
            continue
        whole = len(chosen) == possible and len(rooms) == len(problem.hours)
        found, finished = _Model(problem, best, rooms, chosen).solve(
            EFFORT_A_ROUND * (15 if whole and not quick else 1)
        )
        best = min(best, found, key=problem.cost)
        if whole:
            proved = finished
            break
    return problem.plan(without_gaps(problem, best), proved)
