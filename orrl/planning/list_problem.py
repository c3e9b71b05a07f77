"""One elective list as a scheduling problem, and what makes one plan better than another."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from orrl.scenario import ListedCase, Scenario
from orrl.sim import NEVER, Suite, build_suite, with_shut
from orrl.sim.days import blank_cases
from orrl.solver.problem import Problem, Schedule, Spot, Thing

# What a plan is charged.
LEFT_OUT = 10_000_000  # for each case
THROUGH_A_BREAK = 100_000  # for each break run into by a case that is short enough for some gap
OVERTIME = 1000  # for each slot
SURGEON_ROOM = 60  # for each room that a surgeon uses
SETUP = 20  # for each slot
LATEST = 10  # for each slot of the latest finish, counted against its room's closing time
FINISH = 1  # for each slot of any room's finish


class ListProblem(Problem):
    """Each case takes its forecast or booked length, and no patient waits in a room for a bed."""

    def __init__(
        self,
        scenario: Scenario,
        listed: Sequence[ListedCase],
        shut: Sequence[int] = (),
        suite: Suite | None = None,
    ) -> None:
        staffed = with_shut(suite or build_suite(scenario), shut)
        super().__init__(staffed, _as_cases(scenario, listed))
        self.listed, self.shut = listed, tuple(shut)
        for number, case in enumerate(listed):
            if case.start >= 0:
                rooms = [
                    room for room, slots in self.windows[number].items() if case.start in slots
                ]
                self.windows[number] = dict.fromkeys(rooms, np.array([case.start]))
            if case.earliest > 0 or case.deadline >= 0:
                last = self.last_start(number, self.suite.setup[:, case.type].min())
                within = (
                    (r, at[(at >= case.earliest) & (at <= last)])
                    for r, at in self.windows[number].items()
                )
                self.windows[number] = {room: slots for room, slots in within if len(slots)}
        rooms_calendar, surgeons = self.suite.room_calendar, self.suite.surgeon_calendar
        self._room_breaks = [set(rooms_calendar.breaks(room)) for room in range(self.suite.rooms)]
        self._surgeon_breaks = {n: set(surgeons.breaks(n)) for n in self.surgeon if n >= 0}
        # For each case and room: each break's first slot and end, and the cost of running into it.
        self.breaks = [self._priced_breaks(case) for case in range(len(listed))]

    def last_start(self, case: int, setup: int) -> int:
        """From which it would still meet its deadline, at its expected length."""
        deadline = self.listed[case].deadline
        return NEVER if deadline < 0 else deadline - setup - self.length[case]

    def is_in_window(self, case: int, spot: Spot) -> bool:
        earliest = self.listed[case].earliest
        can_start = earliest <= 0 or spot.room in self.windows[case]  # the room is still open then
        return can_start and earliest <= spot.start <= self.last_start(case, spot.setup)

    def not_before(self, case: int, room: int) -> int:
        """Neither a room nor a surgeon begins before the first time that is booked for them."""
        firsts, listed = self._first_bookings, self.listed[case]
        own = ("surgeon", listed.surgeon) if listed.surgeon >= 0 else ("room", listed.booked_room)
        return max(firsts.get(("room", room), 0), firsts.get(own, 0), listed.earliest)

    @cached_property
    def _first_bookings(self) -> dict[Thing, int]:
        firsts: dict[Thing, int] = {}
        for case in self.listed:
            for thing in ("room", case.booked_room), ("surgeon", case.surgeon):
                if case.booked_slot is not None and thing[1] >= 0:
                    firsts[thing] = min(firsts.get(thing, NEVER), max(0, round(case.booked_slot)))
        return firsts

    def _priced_breaks(self, case: int) -> dict[int, list[tuple[int, int, int]]]:
        """A case that is too long for any gap weighs a break against as much overtime."""
        surgeons = self._surgeon_breaks.get(self.surgeon[case], set())
        spans = {room: sorted(self._room_breaks[room] | surgeons) for room in self.windows[case]}
        fits = any(spans.values()) and any(self._fits_a_gap(case, *room) for room in spans.items())
        return {
            room: [
                (begins, ends, THROUGH_A_BREAK if fits else OVERTIME * (ends - begins))
                for begins, ends in spans[room]
            ]
            for room in spans
        }

    def _fits_a_gap(self, case: int, room: int, breaks: list[tuple[int, int]]) -> bool:
        starts = self.windows[case][room]
        starts = starts[starts < self.closes[room]]
        stops = np.array([*(begins for begins, _ in breaks), self.closes[room]])
        stops.sort()
        return bool((starts + self.length[case] <= stops[stops.searchsorted(starts)]).any())

    def break_cost(self, case: int, spot: Spot) -> int:
        finish = self.finish(case, spot)
        breaks = self.breaks[case].get(spot.room, [])
        return sum(cost for begins, _, cost in breaks if spot.start < begins < finish)

    def cost(self, schedule: Schedule) -> int:
        overruns, slots = self.overruns(schedule), self.suite.slots
        visits = {
            (self.surgeon[case], spot.room)
            for case, spot in schedule.items()
            if self.surgeon[case] >= 0
        }
        return (
            LEFT_OUT * (len(self.listed) - len(schedule))
            + sum(self.break_cost(case, spot) for case, spot in schedule.items())
            + sum(OVERTIME * max(0, overrun) + FINISH * (overrun + slots) for overrun in overruns)
            + LATEST * (max(overruns) + slots)
            + SETUP * sum(spot.setup for spot in schedule.values())
            + SURGEON_ROOM * len(visits)
        )


def _as_cases(scenario: Scenario, listed: Sequence[ListedCase]) -> np.ndarray:
    names, cases = list(scenario.types), blank_cases(len(listed), 0)
    for row, case in zip(cases, listed, strict=True):
        row["type"], row["surgeon"] = case.type, case.surgeon
        row["duration"] = scenario.planned_slots(
            names[case.type], case.expected_minutes or case.booked_minutes
        )
        row["planned_room"], row["room_is_fixed"] = case.room, case.room >= 0
    return cases
