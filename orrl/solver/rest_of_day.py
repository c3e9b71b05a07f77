"""Replanning a day that has begun, as if every case will take its expected time."""

import random

import numpy as np

from orrl.sim import ELECTIVE, Simulator
from orrl.solver import cp_sat
from orrl.solver.model import DayModel
from orrl.solver.problem import BEDS, Problem, Schedule, schedule_of
from orrl.solver.reward import Reward

# In CP-SAT's deterministic seconds, on one thread: the same day gives the same plan.
EFFORT_A_ROUND, ROUNDS = 0.02, 2
CASES_A_ROUND = 10  # another room joins a round while it has fewer
# In typical utilities. Expected times hide what arrivals and overruns will need, so a plan pays
# this for each typical case's time that a room works until, and that a case starts from now.
LATE_FINISH, LATE_START = 0.1, 0.01


class RestOfDay(Problem):
    """`now` is one day at a room's turn, and `ended` the same day played to its end."""

    def __init__(self, now: Simulator, ended: Simulator) -> None:
        suite, turn = now.suite, now.state.progress[0]
        cases = now.days.cases[0, : now.days.queue[0, -1]].copy()
        cases["cancelled"] |= now.state.outcomes["start"][0, : len(cases)] >= 0
        super().__init__(suite, cases)
        self.slot, self.room = int(turn["slot"]), int(turn["room"])
        spots = schedule_of(ended.state.outcomes[0])
        self.known = {case: spot for case, spot in spots.items() if self.windows[case]}
        order = now.days.turn_order[0]
        have_passed = order[self.slot if len(order) > 1 else 0, : turn["turn"]].tolist()
        for room, held in enumerate(now.state.rooms[0]):
            free_at, case = int(held["free_at"]), int(held["case"])
            if held["ends_at"] > self.slot:
                uses = list(self.uses(case, spots[case]))
                self.taken, free_at = self.taken + uses, uses[0][2]
            self.last_type[room] = int(held["type"])
            self.opens[room] = max(self.opens[room], free_at)
            self._not_before(room, max(free_at, self.slot + (room in have_passed)))
        beds = now.state.held_until[0, suite.first_unit[-2] :].tolist()
        self.taken += [(BEDS, self.slot, until) for until in beds if until > self.slot]

    def _not_before(self, room: int, slot: int) -> None:
        for windows in self.windows:
            later = (slots := windows.pop(room, np.empty(0, int)))[slots >= slot]
            if len(later):
                windows[room] = later


class _Model(DayModel):
    problem: RestOfDay

    def aim(self) -> None:
        problem, suite = self.problem, self.problem.suite
        finishes = (self.overtime_runs_from_closing_until_a_room_is_vacated(r) for r in self.rooms)
        lateness = LATE_FINISH * sum(vacated for vacated, _ in finishes)
        starts = sum(self.start.values()) - problem.slot * sum(self.placed.values())
        lateness += LATE_START * starts
        self.cp.maximize(
            Reward(suite).in_model(self) - lateness * (suite.reward_unit / suite.time_unit)
        )


def _part(problem: RestOfDay, plan: Schedule, rng: random.Random) -> tuple[list[int], list[int]]:
    """The room on turn, the rooms of cases that it could start now, and the cases left out."""
    here, is_elective = problem.room, problem.suite.types["urgency"][problem.type] == ELECTIVE
    ready = [
        case
        for case, windows in enumerate(problem.windows)
        if here in windows and windows[here][0] == problem.slot
    ]
    late = {case: plan[case].start + rng.gauss(0, 10) for case in ready if case in plan}
    partners = [plan[c].room for c in sorted(late, key=lambda c: (is_elective[c], -late[c]))]
    others = rng.sample(range(problem.suite.rooms), problem.suite.rooms)
    left_out = [
        case for case, windows in enumerate(problem.windows) if windows and case not in plan
    ]
    rooms: list[int] = []
    cases = sorted(left_out, key=lambda case: case not in ready)[:3]
    for room in dict.fromkeys([here, *partners, *others]):
        listed = [case for case, spot in plan.items() if spot.room == room]
        if len(rooms) < 2 or len(cases) < CASES_A_ROUND:
            rooms, cases = [*rooms, room], cases + listed
    return rooms, cases


def case_to_start(now: Simulator, ended: Simulator) -> int | None:
    """What the best plan found starts in the room on turn now, or -1. None if it found no plan."""
    problem, rng = RestOfDay(now, ended), random.Random(0)
    plan, found = problem.known, False
    for _ in range(ROUNDS):
        rooms, cases = _part(problem, plan, rng)
        model = _Model(problem, plan, rooms, cases, max(problem.recovery))
        model.aim()
        solver, status = cp_sat.solve_briefly(model.cp, EFFORT_A_ROUND)
        if status in cp_sat.SOLVED:
            plan, found = model.schedule_in(solver), True
        if len(rooms) == problem.suite.rooms:
            break
    starting = (c for c, spot in plan.items() if spot[:2] == (problem.room, problem.slot))
    return next(starting, -1) if found else None
