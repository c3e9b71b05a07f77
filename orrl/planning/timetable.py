"""Each room's order of cases, with the times that follow from it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from orrl.planning.booked_times import start_for_booking
from orrl.planning.bookings import Bookings
from orrl.planning.list_draft import cheapest
from orrl.planning.list_problem import ListProblem
from orrl.scenario import ListedCase
from orrl.solver.problem import Schedule, Spot

Orders = Mapping[int, tuple[int, ...]]  # by room: its cases, first to last


@dataclass(frozen=True, eq=False)
class Timetable:
    problem: ListProblem
    orders: Orders
    spots: Schedule
    bookings: Bookings
    may_overflow: bool = False  # whether a case may be planned for after its last possible start

    @classmethod
    def of(cls, problem: ListProblem, spots: Schedule, may_overflow: bool = False) -> "Timetable":
        orders: dict[int, tuple[int, ...]] = dict.fromkeys(range(problem.suite.rooms), ())
        bookings = Bookings(problem)
        for case, spot in sorted(spots.items(), key=lambda item: item[1].start + item[1].setup):
            orders[spot.room] += (case,)
            bookings.book(case, spot)
        return cls(problem, orders, spots, bookings, may_overflow)

    @property
    def overtime(self) -> int:
        """In slots, at expected lengths."""
        return sum(max(0, overrun) for overrun in self.problem.overruns(self.spots))

    def relaid(self, orders: Orders, likely: Sequence[int] = ()) -> "Timetable | None":
        """With these rooms in these orders and timed afresh, or None if a case finds no time.

        The cases above a room's first change start no earlier than they do now, and none
        that is free to move starts before its `likely` slot.
        """
        problem, bookings, spots = self.problem, self.bookings.copy(), dict(self.spots)
        floors = {}
        for room, order in orders.items():
            unchanged = True
            for place, case in enumerate(order):
                unchanged &= self.orders[room][: place + 1] == order[: place + 1]
                unchanged &= problem.is_in_window(case, spots[case])
                floors[case] = spots[case].start if unchanged else problem.not_before(case, room)
                if likely and problem.listed[case].start < 0:
                    floors[case] = max(floors[case], likely[case])
            for case in self.orders[room]:
                bookings.book(case, self.spots[case], -1)
        done = {room: 0 for room, order in orders.items() if order}
        free_at = dict.fromkeys(done, 0)
        while done:
            room = min(done, key=free_at.__getitem__)
            case, before = orders[room][done[room]], (None, *orders[room])[done[room]]
            earliest = max(free_at[room], floors[case])
            spot = _first_spot(bookings, case, room, before, earliest)
            if spot is None and self.may_overflow and problem.listed[case].start < 0:
                spot = Spot(room, earliest, problem.setup(before, case))
            if spot is None or not problem.is_in_window(case, spot):
                return None
            bookings.book(case, spot)
            spots[case], free_at[room] = spot, problem.finish(case, spot)
            done[room] += 1
            if done[room] == len(orders[room]):
                del done[room]
        return replace(self, orders={**self.orders, **orders}, spots=spots, bookings=bookings)

    def opens_after(self, other: "Timetable") -> bool:
        """Whether some room's first case is later than in `other`."""
        firsts = ((order, other.orders[room]) for room, order in self.orders.items())
        return any(
            self.spots[ours[0]].start > other.spots[theirs[0]].start
            for ours, theirs in firsts
            if ours and theirs
        )

    def no_sooner_than(self, likely: Sequence[int] = ()) -> "Timetable":
        """The same orders, with starts put back until they can be kept, where that fits."""
        table = self
        for room, order in self.orders.items():
            table = table.relaid({room: order}, likely) or table
        return table


def _first_spot(
    bookings: Bookings, case: int, room: int, before: int | None, free_at: int
) -> Spot | None:
    if room not in bookings.problem.windows[case]:
        return None
    return cheapest(bookings.problem, case, bookings.free_spots(case, room, before, free_at))


def given_room(case: ListedCase) -> int:
    return case.room if case.room >= 0 else case.booked_room


def as_booked(problem: ListProblem, spots: Schedule | None = None) -> Timetable:
    """Each case that is not in `spots` as the list has it, whether or not that can work.

    One without a time follows its room's last, and one without a room goes where it costs least.
    """
    spots, listed = dict(spots or {}), problem.listed
    timed = [n for n, case in enumerate(listed) if case.booked_slot is not None and case.start < 0]
    last: dict[int, int] = {}
    for number in sorted(timed, key=lambda n: listed[n].booked_slot or 0):
        room = given_room(listed[number])
        if room >= 0 and number not in spots:
            spots[number] = _at_its_booking(problem, number, room, spots, last.get(room))
            last[room] = number
    bookings, in_room = Bookings(problem), defaultdict(list)
    for number, spot in spots.items():
        bookings.book(number, spot)
        in_room[spot.room].append(number)

    def turn(number: int) -> tuple[bool, bool, float]:
        case = listed[number]
        return case.start < 0, given_room(case) < 0, case.booked_slot or 0

    def options(number: int) -> Iterator[Spot]:
        case = listed[number]
        rooms = [given_room(case)] if given_room(case) >= 0 else list(problem.windows[number])
        found = [spot_in(number, room) for room in rooms]
        if any(found) or case.start >= 0:
            yield from filter(None, found)
            return
        for room in rooms:
            if problem.suite.allowed[room, case.type]:
                before, free_at = end_of(room)
                yield Spot(room, max(free_at, problem.opens[room]), problem.setup(before, number))

    def end_of(room: int) -> tuple[int | None, int]:
        before = max(in_room[room], key=lambda n: spots[n].start, default=None)
        return before, 0 if before is None else problem.finish(before, spots[before])

    def spot_in(number: int, room: int) -> Spot | None:
        before, free_at = end_of(room)
        if (wheels_in := listed[number].booked_slot) is not None:
            setup = 0 if before is None else problem.setup(before, number)
            free_at = max(free_at, round(wheels_in) - setup)
        return _first_spot(bookings, number, room, before, free_at)

    for number in sorted(set(range(len(listed))) - spots.keys(), key=lambda n: (*turn(n), n)):
        found = min(options(number), key=lambda s: _charge(problem, number, s), default=None)
        if found:
            spots[number] = found
            bookings.book(number, found)
            in_room[found.room].append(number)
    return Timetable.of(problem, spots, may_overflow=True)


def _at_its_booking(
    problem: ListProblem, case: int, room: int, spots: Schedule, before: int | None
) -> Spot:
    setup, wheels_in = problem.setup(before, case), round(problem.listed[case].booked_slot or 0)
    start = start_for_booking(wheels_in, setup, None if before is None else spots[before].start, 1)
    return Spot(room, max(0, start), setup)


def _charge(problem: ListProblem, case: int, spot: Spot) -> tuple[int, ...]:
    overtime = max(0, problem.finish(case, spot) - problem.closes[spot.room])
    return overtime, problem.break_cost(case, spot), spot.start + spot.setup
