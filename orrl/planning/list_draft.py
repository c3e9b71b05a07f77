"""A quick, valid plan for a list, which CP-SAT then improves."""

import random
from collections import defaultdict
from collections.abc import Iterable

from orrl.planning.bookings import Bookings
from orrl.planning.list_problem import OVERTIME, ListProblem
from orrl.solver.problem import Schedule, Spot


def cheapest(problem: ListProblem, case: int, spots: Iterable[Spot]) -> Spot | None:
    """The earliest spot, unless a later one saves more on breaks than it adds in overtime."""
    priced = []
    for spot in spots:
        break_cost = problem.break_cost(case, spot)
        overtime = max(0, problem.finish(case, spot) - problem.closes[spot.room])
        priced.append((break_cost + OVERTIME * overtime, spot))
        if not break_cost:
            break
    return min(priced)[1] if priced else None


def _share_out(problem: ListProblem, rng: random.Random) -> list[list[int]]:
    """Give each case a room: the least flexible first, and a surgeon's cases together."""
    luck: dict[int, float] = defaultdict(rng.random)
    lists: list[list[int]] = [[] for _ in problem.opens]
    spare = problem.suite.room_calendar.open_time.tolist()
    keep_together = rng.uniform(0.5, 3) * sum(problem.length) / max(1, len(problem.length))

    def turn(number: int) -> tuple[float, ...]:
        case = problem.listed[number]
        return (
            case.start < 0,
            len(problem.windows[number]),
            luck[case.surgeon],
            -problem.length[number] * rng.uniform(1, 1.2),
        )

    def appeal(number: int, room: int) -> float:
        case, others = problem.listed[number], [problem.listed[other] for other in lists[room]]
        left = spare[room] - problem.length[number] - problem.worst_setup[number]
        clash = case.start >= 0 and any(
            o.start >= 0
            and o.start < case.start + problem.length[number]
            and case.start < o.start + problem.length[n]
            for n, o in zip(lists[room], others, strict=True)
        )
        same_surgeon = case.surgeon >= 0 and any(other.surgeon == case.surgeon for other in others)
        same_type = any(other.type == case.type for other in others)
        kinship = (2 if same_surgeon else 0) + (0.5 if same_type else 0)
        return left + (keep_together * kinship if left >= 0 else 0) - (1e6 if clash else 0)

    for number in sorted((n for n, windows in enumerate(problem.windows) if windows), key=turn):
        room = max(problem.windows[number], key=lambda room: appeal(number, room))
        spare[room] -= problem.length[number] + min(
            (problem.setup(n, number) for n in lists[room]), default=0
        )
        lists[room].append(number)
    return lists


def draft(problem: ListProblem, rng: random.Random, avoid_breaks: bool = True) -> Schedule:
    """The room that is free first takes whichever of its cases can start first, longest first."""
    lists, schedule = _share_out(problem, rng), {}
    last: list[int | None] = [None] * len(lists)
    free_at = list(problem.opens)
    booked, guarded = Bookings(problem), Bookings(problem)  # the second keeps fixed starts clear
    reserved = {
        case: Spot(room, problem.listed[case].start, problem.worst_setup[case])
        for room, cases in enumerate(lists)
        for case in cases
        if problem.listed[case].start >= 0
    }
    for case, spot in reserved.items():
        guarded.book(case, spot)

    def spot_for(case: int, room: int) -> Spot | None:
        bookings = booked if case in reserved else guarded
        spots = bookings.free_spots(case, room, last[room], free_at[room])
        return cheapest(problem, case, spots) if avoid_breaks else next(spots, None)

    def place_one(options: list[tuple[int, int]]) -> int | None:
        spots = [
            (spot.start, problem.last_start(case, 0), spot.setup, -problem.length[case], case, spot)
            for case, room in options
            if (spot := spot_for(case, room))
        ]
        if not spots:
            return None
        *_, case, spot = min(spots)
        if case in reserved:
            guarded.book(case, reserved[case], -1)
        for bookings in (booked, guarded):
            bookings.book(case, spot)
        schedule[case], last[spot.room], free_at[spot.room] = spot, case, problem.finish(case, spot)
        return case

    while any(lists):
        room = min((room for room, cases in enumerate(lists) if cases), key=free_at.__getitem__)
        placed = place_one([(case, room) for case in lists[room]])
        lists[room] = [] if placed is None else [case for case in lists[room] if case != placed]
    for case, windows in enumerate(problem.windows):
        if case not in schedule:
            place_one([(case, room) for room in windows])
    return schedule


def without_gaps(problem: ListProblem, schedule: Schedule) -> Schedule:
    """Start each case as early as its place on its room's list, and the breaks, allow."""
    bookings, schedule, moved = Bookings(problem), dict(schedule), True
    for case, spot in schedule.items():
        bookings.book(case, spot)
    while moved:
        moved = False
        last: dict[int, int] = {}
        for case in sorted(schedule, key=lambda case: schedule[case].start):
            spot = schedule[case]
            before = last.get(spot.room)
            bookings.book(case, spot, -1)
            free_at = 0 if before is None else problem.finish(before, schedule[before])
            free = bookings.free_spots(case, spot.room, before, free_at, spot.start)
            schedule[case] = cheapest(problem, case, free) or spot
            bookings.book(case, schedule[case])
            moved, last[spot.room] = moved or schedule[case] != spot, case
    return schedule
