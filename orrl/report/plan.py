"""A planned day as rows, and as a page that prints on one sheet a room."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd

from orrl.drawing.gantt import gantt, type_key
from orrl.planning.tomorrow import PlannedDay
from orrl.report import plan_words as words
from orrl.report.page import Block, Chart, Heading, Table, Text, write_page

PLAN_COLUMNS = (
    "case", "type", "surgeon", "room", "start", "end", "setup_minutes",
    "expected_start", "start_low", "start_high", "ready_by", "chance_put_off",
)  # fmt: skip
BOOKING_COLUMNS = ("booked_room", "booked_start")


def _case_rows(day: PlannedDay, room: int) -> Iterator[dict[str, str]]:
    scenario, problem, made, clock = (
        day.scenario,
        day.table.problem,
        day.forecast,
        day.scenario.clock,
    )
    types, surgeons = list(scenario.types), [*scenario.surgeons, ""]
    rooms = [*scenario.room_names, ""]
    for number in day.table.orders[room]:
        case, spot = problem.listed[number], day.table.spots[number]
        cells = (
            *(case.label, types[case.type], surgeons[case.surgeon], rooms[room]),
            *map(clock, (spot.start, problem.finish(number, spot))),
            f"{spot.setup * scenario.day.slot_minutes:g}",
            *(clock(times[number]) for times in (*made.start, made.ready_by)),
            f"{made.chance_put_off[number]:.2f}",
            rooms[case.booked_room],
            "" if case.booked_slot is None else clock(case.booked_slot),
        )
        yield dict(zip((*PLAN_COLUMNS, *BOOKING_COLUMNS), cells, strict=True))


def plan_table(day: PlannedDay) -> Table:
    columns = (*PLAN_COLUMNS, *(BOOKING_COLUMNS if day.came_booked else ()))
    rows = [row for room in day.table.orders for row in _case_rows(day, room)]
    return Table(
        "The plan. A case's setup begins at its start. The other starts are wheels-in",
        columns,
        [[row[column] for column in columns] for row in rows],
        prose=True,
    )


def _room_row(day: PlannedDay, room: int) -> list[str]:
    scenario, finishes = day.scenario, [times[room] for times in day.forecast.finish]
    return [
        scenario.room_names[room],
        str(len(day.table.orders[room])),
        scenario.clock(day.table.problem.closes[room]),
        *("" if math.isnan(slot) else scenario.clock(slot) for slot in finishes),
        f"{day.forecast.chance_overtime[room]:.2f}",
    ]


def room_table(day: PlannedDay) -> Table:
    return Table(
        "Each room's finish, with the urgent cases that it may take",
        [
            "room",
            "cases",
            "closes",
            "expected_finish",
            "finish_low",
            "finish_high",
            "chance_overtime",
        ],
        [_room_row(day, room) for room in day.table.orders if room not in day.plan.shut],
    )


def _chart(day: PlannedDay) -> Chart:
    types = list(day.scenario.types)
    rows = [
        (types[case.type], "elective", 0, case.room, case.start, case.setup, case.duration)
        for case in day.plan.cases
    ]
    cases = pd.DataFrame(
        rows, columns=["type", "urgency", "arrival", "room", "start", "setup", "duration"]
    )
    return Chart(type_key(day.scenario), gantt(day.scenario, {"At expected lengths": cases}))


def _sheet(day: PlannedDay, room: int, when: str) -> Iterator[Block]:
    _, _, closes, finish, low, high, chance = _room_row(day, room)
    yield Heading(words.room_name(day.scenario, room) + when, new_sheet=True)
    if finish:
        yield Text(
            f"It closes at {closes}, and is expected to finish at {finish} ({low} to {high}). The "
            f"chance of overtime is {float(chance):.0%}."
        )
    rows = [
        [
            *(row[key] for key in ("case", "type", "surgeon", "booked_start", "ready_by")),
            *(row["expected_start"], f"{row['start_low']} to {row['start_high']}"),
            f"{float(row['chance_put_off']):.0%}",
        ]
        for row in _case_rows(day, room)
    ]
    headings = ["Case", "Type", "Surgeon", "Booked", "Ready by", "Expected", "Range", "Put off"]
    shown = [n for n in range(len(headings)) if any(row[n] for row in rows)]
    yield Table(
        "Its list. The times are wheels-in",
        [headings[n] for n in shown],
        [[row[n] for n in shown] for row in rows],
        prose=True,
    )


def _blocks(day: PlannedDay, notes: Sequence[str], when: str) -> Iterator[Block]:
    yield Heading("Changes worth making")
    yield from (Text(line, "answer") for line in words.changes(day))
    yield from (Text(line, "warning") for line in words.risks(day))
    yield Heading("The day")
    yield Text(words.summary(day))
    rooms = room_table(day)
    headings = ["Room", "Cases", "Closes", "Expected finish", "From", "To", "Chance of overtime"]
    yield Table(rooms.caption, headings, [[*r[:-1], f"{float(r[-1]):.0%}"] for r in rooms.rows])
    yield _chart(day)
    yield from (Text(line, "note") for line in (words.method(day), *notes))
    for room, order in day.table.orders.items():
        yield from _sheet(day, room, when) if order else ()


def write_plan_page(
    path: Path, day: PlannedDay, notes: Sequence[str] = (), date: object = None
) -> None:
    when = f", {date}" if date else ""
    footnote = "Ranges hold four simulated days in five."
    write_page(path, f"Plan for {day.scenario.name}{when}", _blocks(day, notes, when), footnote)
