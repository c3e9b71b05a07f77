"""The state of a day, which is nothing but its log played in order of time."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from orrl.desk import events
from orrl.desk.clock import Clock
from orrl.desk.events import Entry
from orrl.errors import InputError, suggestion
from orrl.scenario import Calendar
from orrl.scenario.consistency import MAX_CASES
from orrl.scenario.dated import pattern_on
from orrl.scenario.fields import clock_text


class Impossible(InputError):
    """The event is well formed, but cannot have happened on this day."""


class AgainstTheRules(Impossible):
    """The scenario forbids it. The coordinator may know better."""


@dataclass
class Case:
    """Times are minutes, as in Clock; -1 is no room or surgeon."""

    name: str
    type: int
    due: float  # its planned start, or its arrival
    ready: float
    surgeon: int = -1
    booked_minutes: float | None = None
    expected_minutes: float | None = None
    planned_room: int = -1
    room_is_fixed: bool = False
    is_listed: bool = False
    room: int = -1
    setup: int = 0  # slots
    started: float | None = None
    expected_end: float | None = None
    finished: float | None = None
    left: float | None = None  # the room
    cancelled: float | None = None

    @property
    def status(self) -> str:
        if self.started is None:
            return "waiting" if self.cancelled is None else "cancelled"
        return "running" if self.finished is None else "blocked" if self.left is None else "done"


def _place(what: str, name: str, names: Iterable[str]) -> int:
    listed = list(names)
    if name not in listed:
        raise InputError(f"Unknown {what} '{name}'. {suggestion(name, listed)}")
    return listed.index(name)


def standing(entries: Sequence[Entry]) -> dict[int, float]:
    """The numbers of the entries that are not undone, each with its corrected time."""
    undone: set[int] = set()
    for entry in reversed(entries):
        if entry.event.kind == "undone" and entry.number not in undone:
            undone.add(entry.event.entry)
    times = {entry.number: entry.minute for entry in entries if entry.number not in undone}
    for entry in entries:
        if entry.event.kind == "corrected" and {entry.number, entry.event.entry} <= times.keys():
            times[entry.event.entry] = entry.minute
    return times


class DeskDay:
    def __init__(self, clock: Clock, entries: Sequence[Entry], until: float = float("inf")) -> None:
        self.clock, self.scenario = clock, clock.scenario
        self.type_names, self.room_names = list(self.scenario.types), self.scenario.room_names
        self.cases: dict[str, Case] = {}
        self.in_room: list[list[Case]] = [[] for _ in self.room_names]  # in order of starting
        self._unstaffed = set(pattern_on(self.scenario, clock.day).shut)
        self.closed = set(self._unstaffed)
        self.has_list = False
        self.latest = -float("inf")
        times = standing(entries)
        timeline = [
            (-float("inf") if e.event.kind == "list_loaded" else times[e.number], e.number, e.event)
            for e in entries
            if e.number in times and not isinstance(e.event, events.Amended)
        ]
        for minute, _, event in sorted(timeline, key=lambda item: item[:2]):
            if minute <= until:
                self._apply(event, minute)
                self.latest = minute

    def occupant(self, room: int) -> Case | None:
        return next((case for case in self.in_room[room][-1:] if case.left is None), None)

    def calendar(self, usual: Calendar) -> Calendar:
        """The rooms' calendar for the rest of this day."""
        return usual.shut(self.closed) if self.closed else usual

    def setup_slots(self, case: Case, room: int) -> int:
        """If it were the next to start there."""
        before = self.type_names[self.in_room[room][-1].type] if self.in_room[room] else None
        return self.scenario.setup_slots(before, self.type_names[case.type])

    def room_number(self, name: str) -> int:
        return _place("room", name, self.room_names)

    def _apply(self, event: events.Event, minute: float) -> None:
        match event:
            case events.ListLoaded():
                self._load(event)
            case events.Arrived():
                kind = _place("type", event.type, self.type_names)
                self._add(Case(event.case, kind, due=minute, ready=minute))
            case events.Started():
                self._start(event, minute)
            case events.Finished():
                case = self._case(event.case, "running", "finish", minute)
                case.finished, case.left = minute, None if event.no_bed else minute
            case events.CaseEvent(kind="cancelled"):
                self._case(event.case, "waiting", "be cancelled", minute).cancelled = minute
            case events.CaseEvent():
                self._case(event.case, "blocked", "be given a bed", minute).left = minute
            case events.EndRevised():
                case = self._case(event.case, "running", "have its end revised", minute)
                case.expected_end = self.clock.read(event.expected_end)
                if case.expected_end < minute:
                    raise Impossible(f"{event.case} cannot be expected to end in the past.")
            case events.RoomEvent():
                self._change_room(event, minute)

    def _add(self, case: Case) -> None:
        if case.name in self.cases:
            raise Impossible(f"There is already a case {case.name}. Use another reference.")
        if len(self.cases) >= MAX_CASES:
            raise InputError(f"A day is limited to {MAX_CASES:,} cases.")
        self.cases[case.name] = case

    def _load(self, event: events.ListLoaded) -> None:
        if self.has_list:
            raise Impossible("This day has a list already. Undo that entry to load another.")
        self.has_list, scenario, clock = True, self.scenario, self.clock
        ahead = scenario.day.ready_minutes_before
        for booking in event.cases:
            kind, due = _place("type", booking.type, self.type_names), clock.read(booking.start)
            if scenario.types[booking.type].urgency != "elective":
                raise InputError(f"{booking.case} is not an elective. Record it as an arrival.")
            ready = (
                clock.dawn
                if ahead is None
                else clock.minute(clock.slot(due) - scenario.to_slots(ahead))
            )
            case = Case(booking.case, kind, due, due if booking.start_is_fixed else ready)
            case.booked_minutes, case.is_listed = booking.booked_minutes, True
            case.expected_minutes = booking.expected_minutes
            if booking.surgeon:
                case.surgeon = _place("surgeon", booking.surgeon, scenario.surgeons)
            if booking.room:
                case.planned_room = self.room_number(booking.room)
                case.room_is_fixed = booking.room_is_fixed
                self.closed.discard(case.planned_room)  # a room with a list is staffed
            self._add(case)

    def _case(self, name: str, status: str, verb: str, minute: float) -> Case:
        cannot = f"{name} cannot {verb} at {clock_text(minute)}"
        if name not in self.cases:
            raise Impossible(f"{cannot}: no such case is listed, or has arrived by then.")
        case = self.cases[name]
        if case.status != status:
            since = clock_text(case.cancelled or case.finished or case.started or 0)
            state = {
                "waiting": "it has not started by then",
                "cancelled": f"it was cancelled at {since}",
                "running": f"it started at {since} in {self.room_names[case.room]}",
            }
            raise Impossible(f"{cannot}: {state.get(case.status, f'it finished at {since}')}.")
        return case

    def _start(self, event: events.Started, minute: float) -> None:
        room = self.room_number(event.room)
        case = self._case(event.case, "waiting", "start", minute)
        self._require_free(room, f"{event.case} cannot start at {clock_text(minute)}")
        case.setup, case.room, case.started = self.setup_slots(case, room), room, minute
        self.in_room[room].append(case)

    def _require_free(self, room: int, cannot: str) -> None:
        if other := self.occupant(room):
            raise Impossible(f"{cannot}: room {self.room_names[room]} is busy with {other.name}.")
        if room in self.closed:
            raise Impossible(f"{cannot}: room {self.room_names[room]} is closed.")

    def _change_room(self, event: events.RoomEvent, minute: float) -> None:
        room = self.room_number(event.room)
        if event.kind == "waited":
            return
        if event.kind == "room_reopened" and room in self._unstaffed - self.closed:
            return  # a list that was loaded later has opened it from dawn
        if (room in self.closed) == (event.kind == "room_closed"):
            state = "closed" if room in self.closed else "open"
            raise Impossible(f"Room {event.room} is already {state} at {clock_text(minute)}.")
        self.closed ^= {room}

    def objection(self, case: Case, room: int) -> str | None:
        """What in the scenario forbids this start, whatever the time."""
        scenario, kind = self.scenario, self.type_names[case.type]
        running = [
            c for c in map(self.occupant, range(len(self.in_room))) if c and c.finished is None
        ]
        if room not in scenario.rooms_for(kind):
            return f"room {self.room_names[room]} does not take {kind}"
        if case.room_is_fixed and room != case.planned_room:
            return f"it is fixed to room {self.room_names[case.planned_room]}"
        for other in running:
            if other.surgeon == case.surgeon >= 0:
                surgeon = list(scenario.surgeons)[case.surgeon]
                return f"{surgeon} is operating in room {self.room_names[other.room]}"
        for need in scenario.types[kind].needs:
            users = sum(need in scenario.types[self.type_names[c.type]].needs for c in running)
            if users >= scenario.resources[need]:
                return f"no {need} is free"
        return None
