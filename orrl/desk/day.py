"""The state of a day, which is nothing but its log played in order of time."""

import math
from collections.abc import Iterable, Sequence
from copy import copy

from orrl.desk import events, lists, plan_changes, progress
from orrl.desk.case import Case
from orrl.desk.clock import Clock
from orrl.desk.events import Entry, standing
from orrl.desk.guests import variant_name
from orrl.desk.refusals import Impossible
from orrl.errors import InputError, suggestion
from orrl.scenario.consistency import MAX_CASES
from orrl.scenario.dated import pattern_on
from orrl.scenario.lists import length_scale

_CHANGED_BY_ENTRIES = (
    "closed",
    "closed_at",
    "extended",
    "away",
    "also_takes",
    "conflicts",
    "skipped",
)


def place_among(what: str, name: str, names: Iterable[str]) -> int:
    listed = list(names)
    if name not in listed:
        raise InputError(f"Unknown {what} '{name}'. {suggestion(name, listed)}")
    return listed.index(name)


class DeskDay:
    """Any log can be played. An entry that the others contradict is noted among the `conflicts`."""

    def __init__(self, clock: Clock, entries: Sequence[Entry], until: float = math.inf) -> None:
        self.clock, self.scenario = clock, clock.scenario
        self.type_names, self.room_names = list(self.scenario.types), self.scenario.room_names
        self.surgeon_names = list(self.scenario.surgeons)
        self.cases: dict[str, Case] = {}
        self.in_room: list[list[Case]] = [[] for _ in self.room_names]  # in order of starting
        self.unstaffed = set(pattern_on(self.scenario, clock.day).shut)
        self.closed = set(self.unstaffed)
        self.closed_at: dict[int, float] = {}  # those that an entry closed
        self.extended: dict[int, float] = {}  # a room's new closing time
        self.away: dict[int, float] = {}  # until when each surgeon is, or infinity
        self.also_takes: set[tuple[int, int]] = set()  # a room, and a type that was put on its list
        self.conflicts: dict[int, InputError] = {}  # by entry
        self.skipped: set[int] = set()  # those of them that had no effect
        self.has_list = False
        self.latest = -math.inf
        times = standing(entries)
        played = [e for e in entries if e.number in times]
        played = [e for e in played if not isinstance(e.event, events.Amended)]
        for entry in played:
            if isinstance(entry.event, events.Listing):
                self._play(entry, entry.minute)
        lists.settle_times(self)
        for entry in sorted(played, key=lambda entry: times[entry.number]):
            if times[entry.number] <= until and not isinstance(entry.event, events.Listing):
                self.latest = times[entry.number]
                self._play(entry, self.latest)

    def followed_by(self, entry: Entry) -> "DeskDay | None":
        """A copy with one more entry played, or None if the whole log has to be played again."""
        if isinstance(entry.event, events.Amended | events.Listing) or entry.minute < self.latest:
            return None
        day = copy(self)
        day.cases = {name: Case(**vars(case)) for name, case in self.cases.items()}
        day.in_room = [[day.cases[case.name] for case in cases] for cases in self.in_room]
        for name in _CHANGED_BY_ENTRIES:
            setattr(day, name, getattr(self, name).copy())
        day.latest = entry.minute
        day._play(entry, entry.minute)
        return day

    def _play(self, entry: Entry, minute: float) -> None:
        try:
            if isinstance(entry.event, events.Listing):
                lists.take_listing(self, entry)
            elif entry.event.kind in progress.KINDS:
                progress.apply(self, entry, minute)
            else:
                plan_changes.apply(self, entry, minute)
        except InputError as error:
            self.conflicts[entry.number] = error.with_traceback(None)
            self.skipped.add(entry.number)

    def require_consistent(self) -> None:
        for error in self.conflicts.values():
            raise error

    def add(self, case: Case) -> None:
        if case.name in self.cases:
            raise Impossible(f"There is already a case {case.name}. Use another reference.")
        if len(self.cases) >= MAX_CASES:
            raise InputError(f"A day is limited to {MAX_CASES:,} cases.")
        self.retype(case, case.type_name, case.urgency)
        self.cases[case.name] = case

    def retype(self, case: Case, type_name: str, urgency: str) -> None:
        is_usual = urgency == self.urgency_of(type_name)
        name = type_name if is_usual else variant_name(type_name, urgency)
        case.type = place_among("type", name, self.type_names)
        case.type_name, case.urgency = type_name, urgency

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
        raise Impossible(f"{cannot}: {state.get(case.status, f'it finished at {since}')}.")

    def occupant(self, room: int) -> Case | None:
        """The latest to start, if the feed has several cases in the room."""
        inside = (c for c in reversed(self.in_room[room]) if c.left is None)
        return next((case for case in inside if case.displaced is None), None)

    def takes(self, room: int, case: Case) -> bool:
        usual = self.scenario.room_table[self.room_names[room]].types
        is_usual = usual is None or self.type_names[case.type] in usual
        return is_usual or (room, case.type) in self.also_takes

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
