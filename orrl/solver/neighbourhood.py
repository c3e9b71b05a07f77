"""Choose a part of a day that is small enough for CP-SAT to replan quickly."""

import random
from collections.abc import Sequence

from orrl.solver.problem import Problem, Schedule

USUAL_CASES, MOST_CASES = 12, 40  # replanned in one round


def neighbourhood(
    problem: Problem, schedule: Schedule, trouble: Sequence[float], rng: random.Random
) -> tuple[list[int], list[int]]:
    """A room in trouble and others that could trade cases with it, and their cases.

    Up to three cases that are still left out come too.
    """
    left_out = [
        case for case, windows in enumerate(problem.windows) if windows and case not in schedule
    ]
    cases = rng.sample(left_out, min(3, len(left_out)))
    everywhere, spread = range(problem.suite.rooms), 1 + (max(trouble) - min(trouble)) / 4
    noisy = [slots + rng.gauss(0, spread) for slots in trouble]
    if cases:
        rooms = [rng.choice(list(problem.windows[cases[0]]))]
    else:
        rooms = [max(everywhere, key=noisy.__getitem__)]
    while True:
        cases += [case for case, spot in schedule.items() if spot.room == rooms[-1]]
        others = [room for room in everywhere if room not in rooms]
        if not others or (len(rooms) > 1 and len(cases) >= USUAL_CASES):
            return rooms, cases
        partners = {room for case in cases for room in problem.windows[case]}
        rooms.append(
            min(others, key=lambda room: (room not in partners, noisy[room] * rng.random()))
        )
