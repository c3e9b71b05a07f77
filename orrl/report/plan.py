"""A planned day as rows, and as a page that prints on one sheet a room."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from orrl.drawing.gantt import gantt, type_key
from orrl.planning.tomorrow import PlannedDay
from orrl.report import plan_words as words
from orrl.report.figures import number
from orrl.report.money import Money
from orrl.report.page import Block, Chart, Heading, Table, Text, write_page

# The columns of plan.csv, with their headings in print.
COLUMNS = {
    "case": "Case",
    "type": "Type",
    "surgeon": "Surgeon",
    "room": "Room",
    "start": "Start",
    "end": "End",
    "setup_minutes": "Setup (min)",
    "expected_start": "Expected",
    "start_low": "From",
    "start_high": "To",
    "ready_by": "Ready by",
    "chance_put_off": "Chance of being put off",
    "booked_room": "Booked room",
    "booked_start": "Booked time",
}
FORECAST_COLUMNS = ("expected_start", "start_low", "start_high", "ready_by", "chance_put_off")


def _case_rows(day: PlannedDay, room: int) -> Iterator[dict[str, str]]:
    scenario, problem, made = day.scenario, day.table.problem, day.forecast
    types, surgeons = list(scenario.types), [*scenario.surgeons, ""]
    rooms, clock = [*scenario.room_names, ""], scenario.clock
    for n in day.table.orders[room]:
        case, spot = problem.listed[n], day.table.spots[n]
        cells = (
            *(case.label, types[case.type], surgeons[case.surgeon], rooms[room]),
            *map(clock, (spot.start, problem.finish(n, spot))),
            f"{spot.setup * scenario.day.slot_minutes:g}",
            *(clock(times[n]) for times in (*made.start, made.ready_by)),
            f"{made.chance_put_off[n]:.2f}",
            rooms[case.booked_room],
            "" if case.booked_slot is None else clock(case.booked_slot),
        )
        yield dict(zip(COLUMNS, cells, strict=True))


def _columns(day: PlannedDay) -> list[str]:
    return [key for key in COLUMNS if day.came_booked or not key.startswith("booked_")]


def _cells(day: PlannedDay, columns: Sequence[str]) -> list[list[str]]:
    rows = (row for room in day.table.orders for row in _case_rows(day, room))
    return [[row[key] for key in columns] for row in rows]


def plan_rows(day: PlannedDay) -> list[list[str]]:
    """The lines of plan.csv."""
    return [_columns(day), *_cells(day, _columns(day))]


def printed_tables(day: PlannedDay) -> Iterator[Table]:
    planned = [key for key in _columns(day) if key not in FORECAST_COLUMNS]
    for caption, columns in (
        ("The plan. Each case begins with its setup", planned),
        ("When each patient is likely to come into the room", ["case", *FORECAST_COLUMNS]),
    ):
        yield Table(caption, [COLUMNS[key] for key in columns], _cells(day, columns))
    yield _room_table(day)


def _room_row(day: PlannedDay, room: int) -> list[str]:
    scenario, finishes = day.scenario, [times[room] for times in day.forecast.finish]
    return [
        scenario.room_names[room],
        str(len(day.table.orders[room])),
        scenario.clock(day.table.problem.closes[room]),
        *("" if math.isnan(slot) else scenario.clock(slot) for slot in finishes),
        f"{day.forecast.chance_overtime[room]:.2f}",
    ]


def _room_table(day: PlannedDay) -> Table:
    return Table(
        "When each room is likely to finish, counting the urgent cases that it may take",
        ["Room", "Cases", "Closes", "Expected finish", "From", "To", "Chance of overtime"],
        [_room_row(day, room) for room in day.table.orders if room not in day.plan.shut],
    )


def _chart(day: PlannedDay) -> Chart:
    types = list(day.scenario.types)
    columns = ["type", "urgency", "arrival", "room", "start", "setup", "duration"]
    rows = [
        (types[case.type], "elective", 0, case.room, case.start, case.setup, case.duration)
        for case in day.plan.cases
    ]
    cases = pd.DataFrame(rows, columns=columns)
    return Chart(type_key(day.scenario), gantt(day.scenario, {"At expected lengths": cases}))


def _mark(day: PlannedDay, case: int) -> str:
    home, time = (
        day.steps[0].change.before.spots[case].room,
        day.scenario.clock(words.time_of(day.table, case)),
    )
    if home != day.table.spots[case].room:
        return f"Moved from {words.room_name(day.scenario, home)}, now {time}"
    return f"Moved on the list, now {time}" if case in words.moved_cases(day) else f"Now {time}"


def total_table(day: PlannedDay) -> Table:
    minutes, sides = (
        day.scenario.day.slot_minutes,
        (day.steps[0].before.totals, day.forecast.totals),
    )
    rows = {
        "Minutes of overtime": [number(one.overtime * minutes, 0) for one in sides],
        "Cases put off": [number(one.put_off, 2) for one in sides],
        "Minutes that patients wait, in all": [number(one.lateness * minutes, 0) for one in sides],
        "An emergency's wait (min)": [number(one.emergency_wait * minutes, 1) for one in sides],
    }
    cells = [[name, *row] for name, row in rows.items() if "–" not in row]
    return Table("The day in total, on average", ["Measure", "Before", "After"], cells)


def _sheet(day: PlannedDay, room: int, when: str) -> Iterator[Block]:
    _, _, closes, finish, low, high, chance = _room_row(day, room)
    changed = words.changed_cases(day)
    yield Heading(words.room_name(day.scenario, room) + when, new_sheet=True)
    if finish:
        yield Text(
            f"It closes at {closes}, and is expected to finish at {finish} ({low} to {high}). The "
            f"chance of overtime is {float(chance):.0%}."
        )
    rows = [
        {
            "Case": row["case"],
            "Change": _mark(day, case) if case in changed else "",
            "Type": row["type"],
            "Surgeon": row["surgeon"],
            "Booked": row["booked_start"],
            "Must": words.window(day, case),
            "Ready by": row["ready_by"],
            "Expected": row["expected_start"],
            "Range": f"{row['start_low']} to {row['start_high']}",
            "Put off": f"{float(row['chance_put_off']):.0%}",
        }
        for case, row in zip(day.table.orders[room], _case_rows(day, room), strict=True)
    ]
    shown = [heading for heading in rows[0] if any(row[heading] for row in rows)]
    cells = [[row[heading] for heading in shown] for row in rows]
    moved = [row["Case"] for row in rows if row["Change"].startswith("Moved")]
    yield Table(
        "The room's list. Each time is when the patient comes in", shown, cells, moved, True
    )
    listed, spots = day.table.problem.listed, day.table.spots
    for case in sorted(words.moved_cases(day)):
        if day.steps[0].change.before.spots[case].room == room != spots[case].room:
            there = words.room_name(day.scenario, spots[case].room)
            yield Text(f"Case {listed[case].label} has moved to {there}.")


def _blocks(
    day: PlannedDay, notes: Sequence[str], when: str, money: Money | None, offers: Iterable[Block]
) -> Iterator[Block]:
    yield Heading("Changes worth making")
    yield from (Text(line, "answer") for line in words.changes(day, money))
    yield from (Text(line, "warning") for line in words.risks(day))
    if day.steps:
        yield total_table(day)
    yield from offers
    yield Heading("The day")
    yield Text(words.summary(day))
    rooms = _room_table(day)
    yield replace(rooms, rows=[[*row[:-1], f"{float(row[-1]):.0%}"] for row in rooms.rows])
    yield _chart(day)
    yield from (Text(line, "note") for line in (words.method(day), *notes))
    for room, order in day.table.orders.items():
        yield from _sheet(day, room, when) if order else ()


def write_plan_page(
    path: Path,
    day: PlannedDay,
    notes: Sequence[str],
    date: object,
    money: Money | None,
    offers: Iterable[Block],
) -> None:
    when = f", {date}" if date else ""
    footnote = "On four simulated days in five, the time fell within the range shown."
    write_page(
        path,
        f"Plan for {day.scenario.name}{when}",
        _blocks(day, notes, when, money, offers),
        footnote,
    )
