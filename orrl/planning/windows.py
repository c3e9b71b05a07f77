"""Bringing a booked list within its cases' earliest starts and deadlines."""

from collections.abc import Iterator, Sequence

from orrl.planning.moves import Move
from orrl.planning.sampled_search import Change
from orrl.planning.timetable import Timetable
from orrl.sim import NEVER


def outside_windows(table: Timetable) -> list[int]:
    return [
        case for case, spot in table.spots.items() if not table.problem.is_in_window(case, spot)
    ]


def _moves(table: Timetable, case: int, rooms: Sequence[int]) -> Iterator[Move]:
    """The least change comes first: a later time, another place, another order, another room."""
    listed, home = table.problem.listed, table.spots[case].room
    order, rest = table.orders[home], tuple(other for other in table.orders[home] if other != case)
    places = sorted(range(len(order)), key=lambda place: abs(place - order.index(case)))
    yield from (Move({home: (*rest[:n], case, *rest[n:])}, (case,)) for n in places)
    by_deadline = sorted(order, key=lambda n: (listed[n].deadline % NEVER, listed[n].earliest))
    yield Move({home: tuple(by_deadline)}, (case,))
    for room in (room for room in rooms if room != home and table.orders[room]):
        theirs = table.orders[room]
        for n in range(len(theirs) + 1):
            yield Move({home: rest, room: (*theirs[:n], case, *theirs[n:])}, (case,))


def into_windows(table: Timetable, rooms: Sequence[int]) -> list[Change]:
    """Each by the least change of those that plan least overtime.

    A case may go to any of `rooms`. One that fits nowhere stays where it is.
    """
    changes = []
    for case in outside_windows(table):
        moves = _moves(table, case, rooms) if case in outside_windows(table) else ()
        found = [
            Change(move, table, after, is_required=True)
            for move in moves
            if (after := table.relaid(move.orders)) and case not in outside_windows(after)
        ]
        if found:
            changes.append(min(found, key=lambda change: change.after.overtime))
            table = changes[-1].after
    return changes
