"""One elective list as a scheduling problem. It knows no solver."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from orrl.scenario import ListedCase, Plan, PlannedCase, Scenario

# What a plan is charged: for each case left out; for each slot of overtime, of setup, of the
# latest finish against closing time, and of any room's finish; and for each room a surgeon uses.
LEFT_OUT, OVERTIME, SETUP, LATEST, FINISH, SURGEON_ROOM = 10_000_000, 1000, 20, 10, 1, 60

Thing = tuple[str, int]  # a room, a surgeon, a resource or the beds


class Spot(NamedTuple):
    room: int
    start: int
    setup: int


Schedule = dict[int, Spot]  # by case


class ListProblem:
    def __init__(self, scenario: Scenario, cases: Sequence[ListedCase]) -> None:
        self.scenario, self.cases, self.hours = scenario, cases, scenario.room_hours
        self.names = names = list(scenario.types)
        self.length = [scenario.planned_slots(names[c.type], c.booked_minutes) for c in cases]
        self.recovery = [scenario.recovery_slots(names[case.type]) for case in cases]
        self._setup = [[scenario.setup_slots(before, after) for after in names] for before in names]
        self.worst_setup = [max(row[case.type] for row in self._setup) for case in cases]
        self.stock: dict[Thing, int] = defaultdict(lambda: 1)
        self.stock |= {
            ("resource", n): count for n, count in enumerate(scenario.resources.values())
        }
        self.stock["beds", 0] = scenario.recovery_beds or 0
        self.holds: list[list[Thing]] = [
            [("surgeon", case.surgeon)] * (case.surgeon >= 0)
            + [
                ("resource", n)
                for n, key in enumerate(scenario.resources)
                if key in scenario.types[names[case.type]].needs
            ]
            for case in cases
        ]
        self._rooms_for = [scenario.rooms_for(name) for name in names]
        self._surgeon_hours = scenario.surgeon_hours
        self.windows = [self._windows(case) for case in cases]

    def _windows(self, case: ListedCase) -> dict[int, range]:
        """The slots in which the case could start in each room, were it alone."""
        limits = [self._surgeon_hours[case.surgeon]] if case.surgeon >= 0 else []
        limits += [(case.start, case.start + 1)] * (case.start >= 0)
        windows = {}
        for room in self._rooms_for[case.type]:
            firsts, ends = zip(self.hours[room], *limits, strict=True)
            if case.room in (-1, room) and max(firsts) < min(ends):
                windows[room] = range(max(firsts), min(ends))
        return windows

    def setup(self, before: int | None, case: int) -> int:
        return 0 if before is None else self._setup[self.cases[before].type][self.cases[case].type]

    def finish(self, case: int, spot: Spot) -> int:
        return spot.start + spot.setup + self.length[case]

    def uses(self, case: int, spot: Spot) -> Iterator[tuple[Thing, int, int]]:
        """Each thing that the case holds, from and until. A plan never blocks a room."""
        finish = self.finish(case, spot)
        for thing in (("room", spot.room), *self.holds[case]):
            yield thing, spot.start, finish
        if self.recovery[case]:
            yield ("beds", 0), finish, finish + self.recovery[case]

    def overruns(self, schedule: Schedule) -> list[int]:
        """Each room's last finish less its closing time."""
        finishes = [opens for opens, _ in self.hours]
        for case, spot in schedule.items():
            finishes[spot.room] = max(finishes[spot.room], self.finish(case, spot))
        return [finish - closes for finish, (_, closes) in zip(finishes, self.hours, strict=True)]

    def cost(self, schedule: Schedule) -> int:
        overruns = self.overruns(schedule)
        visits = {
            (self.cases[c].surgeon, spot.room)
            for c, spot in schedule.items()
            if self.cases[c].surgeon >= 0
        }
        return (
            LEFT_OUT * (len(self.cases) - len(schedule))
            + sum(
                OVERTIME * max(0, overrun) + FINISH * (overrun + self.scenario.slots)
                for overrun in overruns
            )
            + LATEST * (max(overruns) + self.scenario.slots)
            + SETUP * sum(spot.setup for spot in schedule.values())
            + SURGEON_ROOM * len(visits)
        )

    def plan(self, schedule: Schedule, proved: bool) -> Plan:
        placed = tuple(
            PlannedCase(self.cases[case].type, *spot, self.length[case], self.cases[case])
            for case, spot in sorted(schedule.items(), key=lambda item: item[1])
        )
        left = tuple(
            (case, self._why_not(n)) for n, case in enumerate(self.cases) if n not in schedule
        )
        cost = self.cost(schedule)
        return Plan(
            placed, "optimal" if proved else "feasible", cost, cost if proved else None, left
        )

    def _why_not(self, number: int) -> str:
        scenario, case = self.scenario, self.cases[number]
        rooms = [room for room in self._rooms_for[case.type] if case.room in (-1, room)]
        surgeon = list(scenario.surgeons)[case.surgeon] if case.surgeon >= 0 else None
        when = f"at its fixed start, {scenario.clock(case.start)}" if case.start >= 0 else "in time"
        if not rooms:
            return (
                f"its fixed room, {scenario.room_names[case.room]}, may not take "
                f"{self.names[case.type]}"
            )
        if not self.windows[number]:
            return (
                f"no room that may take it is open {when}"
                + f" while {surgeon} is on duty" * bool(surgeon)
            )
        span = max(w.stop for w in self.windows[number].values()) - min(
            w.start for w in self.windows[number].values()
        )
        for thing in self.holds[number] if case.start < 0 else ():
            work = sum(
                self.length[n] + self.setup(n, n)
                for n, holds in enumerate(self.holds)
                if thing in holds
            )
            if work > span * self.stock[thing]:
                name = surgeon if thing[0] == "surgeon" else list(scenario.resources)[thing[1]]
                hours = [
                    f"{slots * scenario.slot_hours:.1f}"
                    for slots in (work, span * self.stock[thing])
                ]
                return (
                    f"{name} has {hours[0]} hours of cases, and {hours[1]} hours in which to "
                    "start them"
                )
        others = [
            *filter(None, [surgeon]),
            *scenario.types[self.names[case.type]].needs,
            *["a recovery bed"] * bool(self.recovery[number]),
        ]
        named = ", ".join(scenario.room_names[room] for room in rooms[:8]) + ", ..." * (
            len(rooms) > 8
        )
        return (
            f"no room that may take it ({named}) is free {when}"
            + f" together with {' and '.join(others)}" * bool(others)
        )
