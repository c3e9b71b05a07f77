"""One day's cases as a scheduling problem. It knows no solver.

Most rules say either where and when a case may start, or what it holds while it runs. A rule that
is added to `_start_windows` or `_things_held` reaches the planner, the oracle and its bound.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from orrl.sim import Suite

Thing = tuple[str, int]  # a room, a surgeon, a resource or the beds
BEDS: Thing = "beds", 0


class Spot(NamedTuple):
    """Where and when a case runs. Times are in slots."""

    room: int
    start: int
    setup: int
    blocked: int = 0  # the wait in the room for a recovery bed


Schedule = dict[int, Spot]  # by case


def schedule_of(outcomes: np.ndarray) -> Schedule:
    """From one played day's outcomes, as the kernel keeps them."""
    return {
        case: Spot(room, start, setup, blocked)
        for case, (start, room, setup, blocked) in enumerate(outcomes.tolist())
        if start >= 0
    }


class Problem:
    def __init__(self, suite: Suite, cases: np.ndarray) -> None:
        """`cases` has the fields of `orrl.sim.days.CASE`, and each takes its `duration`."""
        self.suite, self.cases = suite, cases
        self.type: list[int] = cases["type"].tolist()
        self.surgeon: list[int] = cases["surgeon"].tolist()
        self.length: list[int] = cases["duration"].tolist()
        self.recovery: list[int] = suite.types["recovery"][self.type].tolist()
        self._setup: list[list[int]] = suite.setup.tolist()
        self.worst_setup: list[int] = suite.setup.max(axis=0)[self.type].tolist()
        # A room that is shut opens at 0, or the end of the day would count as its overtime.
        is_staffed = suite.room_calendar.open_time > 0
        self.opens: list[int] = (suite.room_calendar.opens * is_staffed).tolist()
        self.closes: list[int] = suite.room_calendar.closes.tolist()
        self._room_is_open = suite.room_calendar.open_slots
        self._surgeon_is_on_duty = suite.surgeon_calendar.open_slots

        counts = np.diff(suite.first_unit)[:-1].tolist()
        self._resources = [("resource", number) for number in range(len(counts))]
        self.stock: dict[Thing, int] = defaultdict(lambda: 1, {BEDS: suite.beds})
        self.stock.update(zip(self._resources, counts, strict=True))
        self.holds = [self._things_held(case) for case in cases]
        self.windows = [self._start_windows(case) for case in cases]
        # What the day so far has left behind. At dawn, nothing.
        self.last_type = [-1] * suite.rooms
        self.taken: list[tuple[Thing, int, int]] = []  # from and until

    def _start_windows(self, case: np.void) -> dict[int, np.ndarray]:
        """The slots in which the case could start in each room, were it alone."""
        if case["cancelled"]:
            return {}
        can_start = self._room_is_open & self.suite.allowed[:, [case["type"]]]
        can_start[:, : max(case["arrival"], case["absent_until"])] = False
        if case["surgeon"] >= 0:
            can_start &= self._surgeon_is_on_duty[case["surgeon"]]
        if case["room_is_fixed"]:
            can_start[np.arange(self.suite.rooms) != case["planned_room"]] = False
        return {room: np.flatnonzero(slots) for room, slots in enumerate(can_start) if slots.any()}

    def _things_held(self, case: np.void) -> list[Thing]:
        """What the case holds beside its room, from its start until its surgery ends."""
        needs = int(self.suite.types[case["type"]]["needs"])
        things = [("surgeon", int(case["surgeon"]))] if case["surgeon"] >= 0 else []
        return things + [thing for bit, thing in enumerate(self._resources) if needs >> bit & 1]

    def setup(self, before: int | None, case: int) -> int:
        return self._setup[-1 if before is None else self.type[before]][self.type[case]]

    def first_setup(self, room: int, case: int) -> int:
        return self._setup[self.last_type[room]][self.type[case]]

    def finish(self, case: int, spot: Spot) -> int:
        return spot.start + spot.setup + self.length[case]

    def uses(self, case: int, spot: Spot) -> Iterator[tuple[Thing, int, int]]:
        """Each thing that the case holds, from and until."""
        finish = self.finish(case, spot)
        leaves = finish + spot.blocked
        yield ("room", spot.room), spot.start, leaves
        for thing in self.holds[case]:
            yield thing, spot.start, finish
        if self.recovery[case]:
            yield BEDS, leaves, leaves + self.recovery[case]

    def overruns(self, schedule: Schedule) -> list[int]:
        """When each room is last vacated, less its closing time."""
        vacated = list(self.opens)
        for case, spot in schedule.items():
            vacated[spot.room] = max(vacated[spot.room], self.finish(case, spot) + spot.blocked)
        return [slot - closes for slot, closes in zip(vacated, self.closes, strict=True)]
