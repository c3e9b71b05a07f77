"""The pre-day plan: a room and a start for each elective. It knows no solver."""

from collections import Counter
from dataclasses import dataclass

from orrl.errors import InputError, suggestion
from orrl.scenario.calendar import room_calendar, surgeon_calendar
from orrl.scenario.lists import ListedCase
from orrl.scenario.model import Scenario


@dataclass(frozen=True)
class PlannedCase:
    """Indices count from 0 and times are in slots."""

    type: int
    room: int
    start: int
    setup: int
    duration: int
    listed: ListedCase | None = None

    @property
    def finish(self) -> int:
        return self.start + self.setup + self.duration


@dataclass(frozen=True)
class Plan:
    cases: tuple[PlannedCase, ...]
    status: str  # optimal, feasible, or given (by the scenario)
    objective: float | None = None
    bound: float | None = None
    left_out: tuple[tuple[ListedCase, str], ...] = ()  # each with the reason
    shut: tuple[int, ...] = ()  # the rooms that are not staffed on its day
    unplanned: tuple[ListedCase, ...] = ()  # the urgent cases of its logged day


def given_plan(scenario: Scenario, source: object) -> Plan:
    """The plan that the scenario spells out, checked against its rooms and types."""
    bookings = scenario.plan or ()
    names = list(scenario.types)
    rooms, surgeons = room_calendar(scenario), surgeon_calendar(scenario)

    def refuse(problem: str) -> InputError:
        return InputError(
            f'{source}: impossible plan: {problem} Correct it, or set plan = "solve" to get one.'
        )

    cases: list[PlannedCase] = []
    for booking in sorted(bookings, key=lambda booking: (booking.room, booking.start_minutes)):
        entry = f"{booking.type} at minute {booking.start_minutes:g} in room {booking.room}"
        if booking.type not in names:
            raise refuse(f"{entry} has an unknown type. {suggestion(booking.type, names)}")
        if booking.room > scenario.room_count:
            raise refuse(f"{entry}, but there are {scenario.room_count} rooms.")
        start = scenario.to_slots(booking.start_minutes)
        if start >= scenario.slots:
            raise refuse(f"{entry} starts after the day's last slot.")
        if not rooms.is_open(booking.room - 1, start):
            raise refuse(f"{entry} starts while that room is closed or has a break.")
        if booking.room - 1 not in scenario.rooms_for(booking.type):
            raise refuse(f"{entry} is of a type that this room may not take.")
        setup = scenario.setup_slots(None, booking.type)
        if cases and cases[-1].room == booking.room - 1:
            before = names[cases[-1].type]
            # Lenient, as people book a case for its bare mean length.
            shortest = max(1, scenario.types[before].duration.mean // scenario.day.slot_minutes)
            if start < cases[-1].start + shortest:
                raise refuse(f"{entry} starts before the {before} ahead of it can be over.")
            setup = scenario.setup_slots(before, booking.type)
        length = scenario.planned_slots(booking.type)
        surgeon = list(scenario.surgeons).index(booking.surgeon) if booking.surgeon else -1
        if booking.surgeon and surgeons.break_ends(surgeon, start):
            raise refuse(f"{entry} starts while {booking.surgeon} has a break.")
        listed = ListedCase(names.index(booking.type), surgeon)
        cases.append(PlannedCase(listed.type, booking.room - 1, start, setup, length, listed))

    booked = Counter(booking.type for booking in bookings)
    for name, kind in scenario.types.items():
        if booked[name] != kind.cases_a_day:
            raise refuse(
                f"it has {booked[name]} of {name}, but cases_a_day is {kind.cases_a_day:g}."
            )
    return Plan(tuple(cases), "given")
