"""A scenario with room for all that really happened, whatever it says of hours and rooms."""

from collections import Counter

import numpy as np
import pandas as pd

from orrl.caselog.tables.timing import DAY
from orrl.scenario import Calendar, Scenario
from orrl.scenario.consistency import MAX_ROOMS
from orrl.scenario.provenance import LogReading
from orrl.scenario.sections import MAX_SLOTS, Room, Surgeon
from orrl.sim import Suite, build_suite


def widened(scenario: Scenario, rooms: list[str], finishes_lists: bool) -> Scenario:
    """It has these rooms too, and cases may start for 24 hours. Overtime counts as before.

    A case's delay already holds any break that it met, so there are none.
    """
    slots = max(scenario.slots, min(MAX_SLOTS, int(DAY / scenario.day.slot_minutes)))
    day = {"length_minutes": slots * scenario.day.slot_minutes, "finishes_lists": finishes_lists}
    hours = dict(zip(scenario.room_names, scenario.room_hours, strict=True))
    usual = Counter(hours.values()).most_common(1)[0][0]
    table = scenario.room_table | {n: Room(types=()) for n in rooms if n not in hours}
    return scenario.with_steady_demand().model_copy(
        update={
            "day": scenario.day.model_copy(update=day),
            "rooms": {
                name: Room(
                    opens=scenario.clock(hours.get(name, usual)[0]),
                    closes=scenario.clock(hours.get(name, usual)[1]),
                    starts_until=scenario.clock(slots),
                    types=room.types,
                )
                for name, room in list(table.items())[:MAX_ROOMS]
            },
            "surgeons": {
                name: Surgeon(types=one.types, presence=one.presence)
                for name, one in scenario.surgeons.items()
            },
            "plan": None,
            "log": scenario.log or LogReading(),
        }
    )


def allowing(scenario: Scenario, rooms: pd.Series, types: pd.Series) -> Scenario:
    """Each of these rooms, by place, also takes the type beside it."""
    table, names = dict(scenario.room_table), list(scenario.types)
    for place, kind in sorted(set(zip(rooms, types, strict=True))):
        room = table[name := scenario.room_names[place]]
        if place >= 0 and room.types is not None and names[kind] not in room.types:
            table[name] = room.model_copy(update={"types": (*room.types, names[kind])})
    return scenario.model_copy(update={"rooms": table})


def suite_with_teams(scenario: Scenario) -> Suite:
    """After its surgeons comes one for each room's list, for cases whose own is not known."""
    suite = build_suite(scenario)
    count = len(scenario.surgeons) + suite.rooms
    always = Calendar.of(np.ones((count, suite.slots), bool), np.full(count, suite.slots))
    return suite._replace(surgeon_calendar=always, first_unit=suite.first_unit + suite.rooms)
