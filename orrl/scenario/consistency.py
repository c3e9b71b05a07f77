"""Checks that span several entries of a scenario. Each error names the entry at fault."""

from collections.abc import Iterable, Mapping

from orrl.errors import suggestion
from orrl.scenario.calendar import Calendar, room_calendar, surgeon_calendar
from orrl.scenario.description import Description
from orrl.scenario.sections import MONTHS, WEEKDAYS, Room, Surgeon

MAX_ROOMS = 100
MAX_CASES = 2000
MAX_SURGEONS = 2000
MAX_RESOURCES = 64


def check_consistency(scenario: Description) -> None:
    if scenario.room_count > MAX_ROOMS:
        raise ValueError(f"rooms: {scenario.room_count} is over the limit of {MAX_ROOMS}")
    _names_are_known(scenario)
    _within_limits(scenario)
    _hours_lie_within_the_day(scenario)
    _breaks_leave_open_time(scenario)
    for name, kind in scenario.types.items():
        if not scenario.rooms_for(name):
            raise ValueError(f"types.{name}: no room may take it. Add it to some room's types")
        if scenario.lists is None and kind.cases_a_day % 1:
            raise ValueError(
                f"types.{name}.cases_a_day: should be a whole number, unless [lists] varies the "
                "list"
            )
    for name, surgeon in scenario.surgeons.items():
        for kind_name in surgeon.types:
            if scenario.types[kind_name].urgency != "elective":
                raise ValueError(
                    f"surgeons.{name}.types: '{kind_name}' is not elective. Model its team under "
                    "[resources]"
                )
    if scenario.weekdays and not scenario.lists:
        raise ValueError("weekdays: the days can differ only if the list does. Add [lists]")
    if scenario.lists and scenario.plan is not None:
        raise ValueError('plan: a fixed plan cannot go with [lists]. Set plan = "solve"')


def _names_are_known(scenario: Description) -> None:
    def known(entry: str, what: str, names: Iterable[str], defined: Iterable[str]) -> None:
        for name in names:
            if name not in defined:
                raise ValueError(f"{entry}: unknown {what} '{name}'. {suggestion(name, defined)}")

    for name, kind in scenario.types.items():
        known(f"types.{name}.setup_minutes_after", "type", kind.setup_minutes_after, scenario.types)
        known(f"types.{name}.needs", "resource", kind.needs, scenario.resources)
    for name, room in scenario.room_table.items():
        known(f"rooms.{name}.types", "type", room.types or (), scenario.types)
    for name, surgeon in scenario.surgeons.items():
        known(f"surgeons.{name}.types", "type", surgeon.types, scenario.types)
    known("weekdays", "day", scenario.weekdays, WEEKDAYS)
    known("lists.logged", "day", {day.weekday for day in scenario.logged_lists}, WEEKDAYS)
    known("lists.by_month", "month", scenario.lists.by_month if scenario.lists else (), MONTHS)
    for name, day in scenario.weekdays.items():
        # Calibration names rooms here that someone may since have removed.
        known(
            f"weekdays.{name}.shut", "room", () if scenario.log else day.shut, scenario.room_names
        )
        known(f"weekdays.{name}.cases_times", "type", day.cases_times, scenario.types)
        if set(day.shut) >= set(scenario.room_names):
            raise ValueError(f"weekdays.{name}.shut: no room is left. Remove this day instead")
    for number, booking in enumerate(scenario.plan or (), 1):
        known(f"plan.{number}", "surgeon", filter(None, [booking.surgeon]), scenario.surgeons)


def _within_limits(scenario: Description) -> None:
    for key, most in (("surgeons", MAX_SURGEONS), ("resources", MAX_RESOURCES)):
        if len(getattr(scenario, key)) > most:
            raise ValueError(
                f"{key}: {len(getattr(scenario, key)):,} is over the limit of {most:,}"
            )
    if scenario.most_cases > MAX_CASES:
        raise ValueError(
            f"types: a busy day could hold {scenario.most_cases:,} cases, over the limit of "
            f"{MAX_CASES:,}. Lower cases_a_day or arrivals_per_hour"
        )
    if scenario.most_cases == 0:
        raise ValueError("types: no case ever comes. Set cases_a_day or arrivals_per_hour")


def _day_text(scenario: Description) -> str:
    return f"the day, {scenario.clock(0)} to {scenario.clock(scenario.slots)}"


def _hours_lie_within_the_day(scenario: Description) -> None:
    day = _day_text(scenario)
    spans = {
        f"rooms.{name}": (room.opens, room.closes) for name, room in scenario.room_table.items()
    }
    spans |= {f"surgeons.{name}": (one.starts, one.ends) for name, one in scenario.surgeons.items()}
    for entry, (begins, ends) in spans.items():
        first, last = scenario.slots_between(begins, ends)
        hours = f"{begins or scenario.clock(0)} to {ends or scenario.clock(scenario.slots)}"
        if max(first, last) > scenario.slots:
            raise ValueError(
                f"{entry}: the hours {hours} do not lie within {day}. Change them, or [day]"
            )
        if last <= first:
            raise ValueError(f"{entry}: the hours {hours} end before they start. Correct them")
    for name, (_, closes), (_, last) in zip(
        scenario.room_names, scenario.room_hours, scenario.room_starting_hours, strict=True
    ):
        if not closes <= last <= scenario.slots:
            raise ValueError(
                f"rooms.{name}.starts_until: it should lie between the room's closing, "
                f"{scenario.clock(closes)}, and the end of {day}. Change it, or remove it"
            )


def _breaks_leave_open_time(scenario: Description) -> None:
    tables: list[tuple[str, Mapping[str, Room | Surgeon], Calendar]] = [
        ("rooms", scenario.room_table, room_calendar(scenario)),
        ("surgeons", scenario.surgeons, surgeon_calendar(scenario)),
    ]
    for table, entries, calendar in tables:
        for (name, entry), open_time in zip(entries.items(), calendar.open_time, strict=True):
            for begins, ends in entry.breaks:
                if fault := _fault_of_break(scenario, begins, ends):
                    raise ValueError(f"{table}.{name}.breaks: the break {begins} to {ends} {fault}")
            if not open_time:
                times = ", ".join(f"{begins} to {ends}" for begins, ends in entry.breaks)
                raise ValueError(
                    f"{table}.{name}.breaks: no open time is left by {times:.200}. Shorten them, "
                    f"or remove {name}"
                )


def _fault_of_break(scenario: Description, begins: str, ends: str) -> str | None:
    first, last = scenario.minutes_into_day(begins), scenario.minutes_into_day(ends)
    length = scenario.day.length_minutes
    if first < (last or 1440) <= length:
        return None
    if max(first, last) > length:
        return f"does not lie within {_day_text(scenario)}. Change it, or [day]"
    return "does not end after it starts. Give its start, and then its end"
