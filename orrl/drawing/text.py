"""One day's schedule in plain text: a line for each room."""

import math
import string

import pandas as pd

from orrl.scenario import Scenario, room_calendar

MOST_COLUMNS = 120
# One for each of the 64 types that a scenario may have.
_MARKS = "123456789" + string.ascii_uppercase + string.ascii_lowercase + "@$%"
_IDLE, _SETUP, _NO_BED, _BREAK = ".", "/", "~", "-"


def text_gantt(scenario: Scenario, title: str, cases: pd.DataFrame) -> str:
    """From rows as in cases.parquet."""
    marks = dict(zip(scenario.types, _MARKS, strict=False))
    calendar = room_calendar(scenario)
    slots = [
        {slot: _BREAK for span in calendar.breaks(room) for slot in range(*span)}
        for room in range(scenario.room_count)
    ]
    has_breaks = any(slots)
    for case in cases.dropna(subset="start").to_dict("records"):
        held = (
            _SETUP * int(case["setup"])
            + marks[case["type"]] * int(case["duration"])
            + _NO_BED * int(case.get("blocked", 0))
        )
        slots[int(case["room"])].update(enumerate(held, int(case["start"])))
    end = max([scenario.slots, *(max(room) + 1 for room in slots if room)])
    columns = range(0, end, math.ceil(end / MOST_COLUMNS))
    width = max(map(len, scenario.room_names))
    clock = "".join(f"{scenario.clock(slot):<10}" for slot in columns[::10])
    lines = [
        f"{name:<{width}} " + "".join(room.get(slot, _IDLE) for slot in columns)
        for name, room in zip(scenario.room_names, slots, strict=True)
    ]
    key = [*(f"{mark} {name}" for name, mark in marks.items()), f"{_SETUP} setup", f"{_IDLE} idle"]
    if scenario.recovery_beds:
        key.append(f"{_NO_BED} no bed")
    if has_breaks:
        key.append(f"{_BREAK} break")
    return "\n".join([title, f"{'':<{width}} {clock}".rstrip(), *lines, ", ".join(key)])
