"""The flags that say how to read a case log, and the account of how it was read."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

from typer import Option

if TYPE_CHECKING:
    from orrl.caselog.log import CaseLog

ColumnOption = Annotated[
    list[str] | None,
    Option(
        metavar="ROLE=NAME",
        help="The column for a role: case, date, site, room, booked_room, group, procedure, "
        "procedure_text, surgeon, urgency, status, requested, booked_start, booked_end, "
        "booked_minutes, start, end or duration. ROLE= uses none. Repeatable.",
    ),
]
UrgencyOption = Annotated[
    list[str] | None,
    Option(
        metavar="LABEL=LEVEL", help="A label's meaning: elective, urgent or emergency. Repeatable."
    ),
]
DatesOption = Annotated[
    str | None, Option(help="day-first or month-first, if the log leaves it open.")
]
UnitOption = Annotated[
    str | None, Option(help="Of durations and offsets: seconds, minutes, hours or days.")
]
ROWS_SHOWN = 5


def account(log: "CaseLog") -> Iterator[str]:
    from orrl.scenario import URGENCIES

    yield from log.notes
    yield "Columns"
    for role, name in log.columns.chosen.items():
        note = log.columns.notes.get(role)
        yield f"  {role:<16}{name}  ({note})" if note else f"  {role:<16}{name}"
    for role, note in log.columns.notes.items():
        if role not in log.columns.chosen:
            yield f"  {role:<16}none  ({note})"
    if log.unused_columns:
        yield f"  {'not used':<16}{', '.join(log.unused_columns)}"
    mix = log.cases["urgency"].value_counts().sort_index()
    yield (
        f"\n{len(log.cases) + len(log.left_out):,} rows: {len(log.cases):,} used, "
        f"{len(log.left_out):,} left out. The mean duration is "
        f"{log.cases['duration'].mean():.2f} minutes."
    )
    yield f"  used: {', '.join(f'{count:,} {URGENCIES[level]}' for level, count in mix.items())}"
    for fate, listed in (("left out", log.left_out), ("used", log.flagged)):
        for (reason, detail), rows in listed.groupby(["reason", "detail"]).groups.items():
            some = ", ".join(map(str, rows[:ROWS_SHOWN]))
            if len(rows) > ROWS_SHOWN:
                some += ", ..."
            yield f"  {fate}: {len(rows):,} {reason}, {detail} (row {some})"
    if log.skipped_rows:
        yield f"  {log.skipped_rows:,} more rows only repeat the header"
