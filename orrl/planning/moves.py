"""Small changes to the rooms' orders, drawn at random. None scatters a surgeon's cases."""

import random
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from orrl.planning.timetable import Orders, Timetable

WITHIN_ROOM = 0.4  # the share of moves
WHOLE_BLOCK = 0.3  # the share that take all of a surgeon's adjacent cases


class Move(NamedTuple):
    orders: Orders  # of the rooms that it changes
    cases: tuple[int, ...]  # those that move
    others: tuple[int, ...] = ()  # those that they trade places with


def _scatter(surgeons: Sequence[int], orders: Sequence[tuple[int, ...]]) -> tuple[int, int]:
    """How many rooms the surgeons visit in all, and in how many separate runs of cases."""
    runs = [[s for s, _ in groupby(surgeons[case] for case in order) if s >= 0] for order in orders]
    return sum(len(set(room)) for room in runs), sum(map(len, runs))


def _span(order: tuple[int, ...], place: int, surgeons: Sequence[int], whole: bool) -> slice:
    first, end, surgeon = place, place + 1, surgeons[order[place]]
    while whole and surgeon >= 0 and first and surgeons[order[first - 1]] == surgeon:
        first -= 1
    while whole and surgeon >= 0 and end < len(order) and surgeons[order[end]] == surgeon:
        end += 1
    return slice(first, end)


def draw_move(
    table: Timetable, rooms: Sequence[int], rng: random.Random, among: Sequence[int]
) -> Move | None:
    """Move a case from `among`, or its block, or swap two. It stays, or goes to one of `rooms`."""
    problem, case = table.problem, among[rng.randrange(len(among))]
    surgeons, whole, home = problem.surgeon, rng.random() < WHOLE_BLOCK, table.spots[case].room
    elsewhere = [room for room in rooms if room != home and room in problem.windows[case]]
    room = rng.choice(elsewhere) if elsewhere and rng.random() > WITHIN_ROOM else home
    ours, theirs = table.orders[home], table.orders[room]
    here = _span(ours, ours.index(case), surgeons, whole)
    place = rng.randrange(len(theirs) + 1)
    swaps = place < len(theirs) and rng.random() < 0.5
    there = _span(theirs, place, surgeons, whole) if swaps else slice(place, place)
    cases, others = ours[here], theirs[there]
    if room == home:
        first, second = sorted((here, there), key=lambda span: (span.start, span.stop))
        if first.stop > second.start:
            return None
        between = ours[first.stop : second.start]
        swapped = ours[second] + between + ours[first]
        orders = {home: ours[: first.start] + swapped + ours[second.stop :]}
    else:
        orders = {
            home: ours[: here.start] + others + ours[here.stop :],
            room: theirs[: there.start] + cases + theirs[there.stop :],
        }
        arrivals = [*((c, room) for c in cases), *((c, home) for c in others)]
        if any(to not in problem.windows[moved] for moved, to in arrivals):
            return None
    before = _scatter(surgeons, [table.orders[changed] for changed in orders])
    after = _scatter(surgeons, list(orders.values()))
    if orders[home] == ours or after[0] > before[0] or after[1] > before[1]:
        return None
    return Move(orders, cases, others)
