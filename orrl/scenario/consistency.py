"""Checks that span several entries of a scenario. Each error names the entry at fault."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from orrl.errors import suggestion

if TYPE_CHECKING:
    from orrl.scenario.model import Scenario

MAX_ROOMS = 100
MAX_CASES = 2000
MAX_SURGEONS = 2000
MAX_RESOURCES = 64


def check_consistency(scenario: "Scenario") -> None:
    _names_are_known(scenario)
    _within_limits(scenario)
    _hours_lie_within_the_day(scenario)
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
    if scenario.lists and scenario.plan is not None:
        raise ValueError("plan: a fixed plan cannot go with [lists]. Set plan = false")


def _names_are_known(scenario: "Scenario") -> None:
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
    for number, booking in enumerate(scenario.plan or (), 1):
        known(f"plan.{number}", "surgeon", filter(None, [booking.surgeon]), scenario.surgeons)


def _within_limits(scenario: "Scenario") -> None:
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


def _hours_lie_within_the_day(scenario: "Scenario") -> None:
    day = f"the day, {scenario.clock(0)} to {scenario.clock(scenario.slots)}"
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
