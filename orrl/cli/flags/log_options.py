"""The flags that say how to read a case log, and the account of how it was read."""

from collections.abc import Iterator
from datetime import date
from typing import TYPE_CHECKING, Annotated

from typer import Option

from orrl.cli.printing.prose import folded
from orrl.errors import InputError

if TYPE_CHECKING:
    from orrl.caselog.logs.log import CaseLog

ColumnOption = Annotated[
    list[str] | None,
    Option(
        metavar="ROLE=NAME",
        help="The column for a role: case, date, site, room, booked_room, group, procedure, "
        "procedure_text, surgeon, urgency, status, requested, booked_start, booked_end, "
        "booked_minutes, start, end or duration; in a list, not_before or finish_by. ROLE= uses "
        "none. Repeatable.",
    ),
]
UrgencyOption = Annotated[
    list[str] | None,
    Option(
        metavar="LABEL=LEVEL", help="A label's meaning: elective, urgent or emergency. Repeatable."
    ),
]
DatesOption = Annotated[
    str | None, Option(help="day-first or month-first, if the dates can be read both ways.")
]
UnitOption = Annotated[
    str | None, Option(help="The unit of bare numbers, from milliseconds and seconds to days.")
]
OpensOption = Annotated[
    str | None,
    Option(metavar="HH:MM", help="When sessions begin. [default: inferred from the first starts]"),
]
ClosesOption = Annotated[
    str | None,
    Option(metavar="HH:MM", help="When overtime begins. [default: inferred from the finishes]"),
]
FromOption = Annotated[str | None, Option("--from", metavar="YYYY-MM-DD", help="The first day.")]
ToOption = Annotated[str | None, Option("--to", metavar="YYYY-MM-DD", help="The last day.")]
HourCost = Annotated[float | None, Option(help="What an hour of one staffed room costs you.")]
OvertimeCost = Annotated[
    float | None, Option(help="What an hour of overtime costs. [default: the same]")
]
Currency = Annotated[str | None, Option(help="That of the costs, such as EUR.")]
AsJson = Annotated[bool, Option("--json", help="Print the findings as JSON.")]


def day_of(flag: str, given: str | None) -> date | None:
    try:
        return date.fromisoformat(given) if given else None
    except ValueError:
        raise InputError(f"{flag} {given}: write it like 2026-01-31.") from None


def account(log: "CaseLog") -> Iterator[str]:
    from orrl.caselog.lists.rows import row_numbers
    from orrl.scenario import URGENCIES

    yield from log.notes
    yield "Columns"
    chosen, notes, unused = log.columns
    names = chosen | {role: "none" for role in notes if role not in chosen}
    if unused:
        names["not used"] = ", ".join(unused)
    for role, name in names.items():
        note = f"  ({notes[role]})" if role in notes else ""
        yield folded(f"  {role:<16}{name}{note}", indent=18)
    mix = log.cases["urgency"].value_counts().sort_index()
    yield (
        f"\n{len(log.cases) + len(log.left_out):,} rows: {len(log.cases):,} used, "
        f"{len(log.left_out):,} left out. The mean duration is "
        f"{log.cases['duration'].mean():.2f} minutes."
    )
    yield f"  used: {', '.join(f'{count:,} {URGENCIES[level]}' for level, count in mix.items())}"
    for fate, listed in (("left out", log.left_out), ("used", log.flagged)):
        for (reason, detail), rows in listed.groupby(["reason", "detail"]).groups.items():
            yield f"  {fate}: {len(rows):,} {reason}, {detail} ({row_numbers(rows)})"
    if log.skipped_rows:
        yield f"  {log.skipped_rows:,} further rows were skipped, because they repeat the header"
