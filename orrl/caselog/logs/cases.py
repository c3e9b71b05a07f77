"""One reading of a table: its rows as cases, under one choice of columns."""

from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from orrl.caselog.logs import rows
from orrl.caselog.logs.half_days import mend_half_days
from orrl.caselog.tables.labels import tidy_labels
from orrl.caselog.tables.table import Table
from orrl.caselog.tables.timing import DAY, Timing
from orrl.scenario.provenance import LogReading

TIMES = ("day", "start", "duration", "booked_start", "booked_minutes", "requested")
LABELS = ("room", "booked_room", "group", "procedure", "procedure_text", "surgeon")
_HEAD_A_BLOCK = ("date", "site", "room", "booked_room", "group", "surgeon")


class Reading(NamedTuple):
    table: Table
    columns: dict[str, str]
    timing: Timing
    cases: pd.DataFrame  # those that are used
    left_out: pd.DataFrame
    mends: list[str]  # what was corrected


def times_and_labels(table: Table, columns: dict[str, str], timing: Timing) -> pd.DataFrame:
    cases = pd.DataFrame({key: getattr(timing, key).astype(float).round(3) for key in TIMES})
    for role in LABELS:
        cases[role] = tidy_labels(table.cells[columns[role]]) if role in columns else ""
    if "site" in columns:
        site = tidy_labels(table.cells[columns["site"]])
        for role in ("room", "booked_room"):
            cases[role] = (site + " " + cases[role]).str.strip().where(cases[role] != "", "")
    return cases


def read_cases(table: Table, columns: dict[str, str], reading: LogReading) -> Reading:
    timing = Timing(table, columns, reading)
    mends = mend_half_days(table, columns, timing)
    cases = times_and_labels(table, columns, timing)
    cases["booked_minutes"] = cases["booked_minutes"].where(lambda m: (m > 0) & (m <= DAY))
    left_out = rows.left_out(table, columns, cases, timing.placeholders)
    return Reading(table, columns, timing, cases.drop(left_out.index), left_out, mends)


def filled_down(table: Table, columns: dict[str, str], anchors: tuple[str, ...]) -> Table | None:
    """The table with the gaps that merged cells leave filled in, if one of `anchors` has such.

    A label then stands only on the first row of its block.
    """
    cells = table.cells
    filled = {role: cells[columns[role]].notna() for role in _HEAD_A_BLOCK if role in columns}
    sparse = {role: has for role, has in filled.items() if has.iloc[0] and has.mean() < 0.7}
    heads = [sparse[role] for role in anchors if role in sparse]
    if not heads:
        return None
    names = [
        columns[role]
        for role, has in sparse.items()
        if any((has & head).sum() >= 0.9 * has.sum() for head in heads)
    ]
    note = f"Blank cells repeat the one above, as merged cells do, in: {', '.join(names)}."
    cells = cells.assign(**{name: cells[name].ffill() for name in names})
    return replace(table, cells=cells, notes=(*table.notes, note))
