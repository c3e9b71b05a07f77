"""The state of a day: its cases, rooms and surgeons at one moment. view.py fills it in."""

import math
from collections.abc import Iterable
from datetime import date

from orrl.desk.day.case import Case
from orrl.desk.day.wider_scenario import variant_name
from orrl.desk.history.clock import Clock
from orrl.desk.history.refusals import Impossible
from orrl.errors import InputError, suggestion
from orrl.scenario.dated import pattern_on
from orrl.scenario.lists import length_scale


def place_among(what: str, name: str, names: Iterable[str]) -> int:
    listed = list(names)
    if name not in listed:
        raise InputError(f"Unknown {what} '{name}'. {suggestion(name, listed)}")
    return listed.index(name)


class DeskDay:
    def __init__(self, clock: Clock) -> None:
        self.clock, self.scenario = clock, clock.scenario
        self.type_names, self.room_names = list(self.scenario.types), self.scenario.room_names
        self.surgeon_names = list(self.scenario.surgeons)
        self.cases: dict[str, Case] = {}
        self.in_room: list[list[Case]] = [[] for _ in self.room_names]  # in order of starting
        self.unstaffed = set(pattern_on(self.scenario, clock.day).shut)
        self.closed = set(self.unstaffed)
        self.retired: set[int] = set()  # rooms that the suite no longer has
        self.extended: dict[int, float] = {}  # a room's new closing time
        self.away: dict[int, float] = {}  # until when each surgeon is, or infinity
        self.also_takes: set[tuple[int, int]] = set()  # a room, and a type that was put on its list
        self.conflicts: dict[tuple[date, int], InputError] = {}  # by entry
        self.has_list = False
        self.latest = -math.inf

    def type_number(self, type_name: str, urgency: str) -> int:
        is_usual = urgency == self.urgency_of(type_name)
        return self.type_names.index(type_name if is_usual else variant_name(type_name, urgency))

    def case(self, name: str, verb: str, minute: float, *statuses: str) -> Case:
        """Raises unless it has one of these statuses, or none is given."""
        case = self.cases.get(name)
        if case and (case.status in statuses or not statuses):
            return case
        cannot = f"{name} cannot {verb} at {self.clock.text(minute)}"
        if case is None:
            raise Impossible(f"{cannot}: no such case is listed, or has arrived by then.")
        since = self.clock.text(case.cancelled or case.finished or case.started or 0)
        state = {
            "waiting": "it has not started by then",
            "cancelled": f"it was cancelled at {since}",
            "running": f"it started at {since} in {self.room_names[case.room]}",
        }
        if case.lacks_times or case.is_taken_off:
            state |= {"done": "it is done", "cancelled": "it is no longer on this day's list"}
        raise Impossible(f"{cannot}: {state.get(case.status, f'it finished at {since}')}.")

    def occupant(self, room: int) -> Case | None:
        """The latest to start, if the feed has several cases in the room."""
        inside = (c for c in reversed(self.in_room[room]) if c.left is None)
        return next((case for case in inside if case.displaced is None), None)

    def takes(self, room: int, case: Case) -> bool:
        usual = self.scenario.room_table[self.room_names[room]].types
        is_usual = usual is None or self.type_names[case.type] in usual
        return room not in self.retired and (is_usual or (room, case.type) in self.also_takes)

    def is_stranded(self, case: Case) -> bool:
        """Whether it is on the list of no room that can do it."""
        room = case.planned_room
        return room < 0 or room in self.closed or not self.takes(room, case)

    def setup_slots(self, case: Case, room: int) -> int:
        """If it were the next to start there."""
        before = self.type_names[self.in_room[room][-1].type] if self.in_room[room] else None
        return self.scenario.setup_slots(before, self.type_names[case.type])

    def wheels_in(self, case: Case) -> float:
        """Of a case that has started: as entered, or else after its usual setup."""
        usual = (case.started or 0) + case.setup * self.scenario.day.slot_minutes
        return usual if case.in_room is None else case.in_room

    def expected_minutes(self, case: Case) -> float:
        kind = self.scenario.types[self.type_names[case.type]]
        return kind.duration.mean * length_scale(kind, case.booked_minutes, case.expected_minutes)

    def urgency_of(self, type_name: str) -> str:
        place_among("type", type_name, self.type_names)
        return self.scenario.types[type_name].urgency

    def room_number(self, name: str | None) -> int:
        return -1 if name is None else place_among("room", name, self.room_names)

    def surgeon_number(self, name: str | None) -> int:
        return -1 if name is None else place_among("surgeon", name, self.surgeon_names)

    def room_name(self, number: int) -> str | None:
        return self.room_names[number] if number >= 0 else None

    def surgeon_name(self, number: int) -> str | None:
        return self.surgeon_names[number] if number >= 0 else None
