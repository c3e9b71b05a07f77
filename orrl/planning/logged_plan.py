"""A plan that keeps logged lists as they were, and finds places only for what has changed."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from orrl.scenario import ListedCase, Plan, PlannedCase, Scenario
from orrl.sim import Suite


class _Lists:
    def __init__(self, scenario: Scenario, suite: Suite, shut: Sequence[int]) -> None:
        self._kinds, self._suite = list(scenario.types.values()), suite
        self.by_room: dict[int, list[ListedCase]] = {
            room: [] for room in range(suite.rooms) if room not in shut
        }

    def takes(self, room: int, cases: Sequence[ListedCase]) -> bool:
        return room in self.by_room and all(self._suite.allowed[room, c.type] for c in cases)

    def timed(self, room: int, cases: Sequence[ListedCase]) -> list[PlannedCase]:
        """Whoever booked a list that went quickly knew that it would, so its times allow for it."""
        suite, timed = self._suite, list[PlannedCase]()
        for case in cases:
            pace = min(1, case.logged.pace) if case.logged else 1
            length = max(
                1, round(case.mean_minutes(self._kinds[case.type]) * pace / suite.slot_minutes)
            )
            free_at = timed[-1].finish if timed else int(suite.room_calendar.opens[room])
            setup = int(suite.setup[timed[-1].type if timed else -1, case.type])
            start = min(max(free_at, case.earliest), suite.slots - 1)
            timed.append(PlannedCase(case.type, room, start, setup, length, case))
        return timed

    def overrun(self, room: int, cases: Sequence[ListedCase]) -> int:
        calendar, timed = self._suite.room_calendar, self.timed(room, cases)
        return int((timed[-1].finish if timed else calendar.opens[room]) - calendar.closes[room])

    def place(self, cases: list[ListedCase]) -> bool:
        """After the list that then ends soonest."""
        rooms = [room for room in self.by_room if self.takes(room, cases)]
        if rooms:
            room = min(rooms, key=lambda room: self.overrun(room, self.by_room[room] + cases))
            self.by_room[room] += cases
        return bool(rooms)

    def relieve(self, spare: int) -> bool:
        """Give a room the end of the list that runs latest, if both then end sooner than it did."""
        lists = self.by_room
        for room in sorted(lists, key=lambda room: -self.overrun(room, lists[room])):
            if room == spare or len(lists[room]) < 2:
                continue
            # The spare room comes with its own surgeon, so the list's need not be in two rooms.
            moved = replace(lists[room][-1], surgeon=-1)
            helps = self.overrun(spare, [*lists[spare], moved]) < self.overrun(room, lists[room])
            if helps and self.takes(spare, [moved]):
                lists[room].pop()
                lists[spare].append(moved)
                return True
        return False


def logged_plan(
    scenario: Scenario,
    suite: Suite,
    cases: Sequence[ListedCase],
    shut: tuple[int, ...],
    new_rooms: Sequence[int],
) -> Plan:
    lists, homeless, left_out = _Lists(scenario, suite, shut), [], []
    for case in cases:
        if lists.takes(case.booked_room, [case]):
            lists.by_room[case.booked_room].append(case)
        else:
            homeless.append(case)
    for surgeon, run in groupby(homeless, lambda case: case.surgeon):
        together = list(run)
        if surgeon < 0 or not lists.place(together):
            left_out += [case for case in together if not lists.place([case])]
    for room in (room for room in new_rooms if room not in shut):
        for _ in cases:
            if not lists.relieve(room):
                break
    placed = tuple(case for room in lists.by_room.items() for case in lists.timed(*room))
    reasons = tuple((case, "no staffed room may take it") for case in left_out)
    return Plan(placed, "given", left_out=reasons, shut=shut)
