"""The columns of a case log, which must say how long its cases took."""

from collections.abc import Mapping

import pandas as pd

from orrl.caselog.tables.columns import Chooser
from orrl.caselog.tables.contents import shape
from orrl.caselog.tables.numbers import parse_numbers
from orrl.caselog.tables.questions import Question, either, flag, flags, which_column
from orrl.caselog.tables.table import Table
from orrl.caselog.tables.vocabulary import ACTUAL_ROLES, is_planned, names_another_quantity, rank

MOST_SERVICES = 28


def choose_columns(
    table: Table, wanted: Mapping[str, str], remembered: Mapping[str, str]
) -> Chooser:
    if wanted.keys() & ACTUAL_ROLES:
        remembered = {role: name for role, name in remembered.items() if role not in ACTUAL_ROLES}
    chooser = Chooser(table, wanted, remembered)
    chosen = chooser.chosen
    for role in ("booked_start", "booked_minutes", "booked_end", "start", "end", "requested"):
        chooser.by_name(role)
    dates = chooser.ranked("date")
    if _start_has_date(chooser):
        dates = {name: place for name, place in dates.items() if place < 2}
    chooser.by_name("date", dates)
    if not (chosen.get("start") and chosen.get("end")):
        chooser.by_name("duration")
    if not chosen.get("duration"):
        chooser.by_contents(["start", "end"], "clock")
    chooser.urgency()
    chooser.labels()
    _tell_services_from_procedures(chooser)
    chooser.status()
    _refuse_without_lengths(chooser)
    if not _start_has_date(chooser):
        chooser.by_contents(["date"], "date")
    for role in ("room", "group", "urgency"):
        chooser.suggest(role)
    return chooser


def _tell_services_from_procedures(chooser: Chooser) -> None:
    """A heading such as Type may mean either, but a suite has few services."""
    chosen, cells = chooser.chosen, chooser.table.cells
    group, is_given = chosen.get("group"), chooser.notes.get("group", "").startswith("as ")
    if group and not is_given and rank("group", group) and cells[group].nunique() > MOST_SERVICES:
        if "procedure" not in chosen:
            chosen["procedure"] = group
            chooser.notes["procedure"] = "it has too many values for a service"
        chooser.barred.add(chosen.pop("group"))
        chooser.by_name("group")


def _likely_lengths(cells: pd.DataFrame, names: list[str]) -> list[str]:
    """One that is the sum of the others, or is called a total, comes first."""
    names = [name for name in names if not names_another_quantity(name)]
    numbers = pd.DataFrame({name: parse_numbers(cells[name].iloc[:1000]) for name in names})
    is_sum = (2 * numbers).sub(numbers.sum(axis=1), axis=0).abs().le(1).mean() > 0.9
    return sorted(names, key=lambda name: (not is_sum[name], "tota" not in name.casefold()))


def _start_has_date(chooser: Chooser) -> bool:
    return bool(chooser.chosen.get("start")) and chooser.holds(chooser.chosen["start"], "date")


def actual_columns(chooser: Chooser) -> tuple[str, ...]:
    """Those that tell what really happened, used or not. No list may plan with them."""
    used = [chooser.chosen.get(role) for role in ACTUAL_ROLES]
    unused = [n for n in chooser.unused if any(rank(role, n) is not None for role in ACTUAL_ROLES)]
    return tuple(n for n in chooser.table.cells if n in (*used, *unused) and not is_planned(n))


def _refuse_without_lengths(chooser: Chooser) -> None:
    chosen, cells, path = chooser.chosen, chooser.table.cells, chooser.table.path
    lacking = [role for role in ("start", "end") if not chosen.get(role)]
    if not lacking or chosen.get("duration"):
        return
    for role in lacking:
        for name in chooser.unused:
            if rank(role, name) is not None and not chooser.holds(name, "clock", "number"):
                raise Question(
                    f"{path}: cannot read the times in '{name}', which are written like "
                    f"{shape(cells[name])}. Export them like 2026-01-31 08:30, or name another "
                    f"column with {flag(role, 'NAME')}."
                )
    clocks = chooser.able("clock")
    lengths = _likely_lengths(cells, [n for n in chooser.able("length") if n not in clocks])
    booked = {"duration": chosen.get("booked_minutes", "")}
    if not booked["duration"]:
        booked = {role: chosen.get(f"booked_{role}", "") for role in ("start", "end")}
    if all(booked.values()) and len(clocks) < len(lacking):
        others = f" If another column has the real lengths, add {either('duration', lengths)}."
        raise Question(
            f"{path}: it has only booked lengths, and none that says how long a case really took. "
            f"Export the actual times too, or add {flags(booked)} to use the bookings."
            + (others if lengths else ""),
            [which_column(cells, role, [name]) for role, name in booked.items()],
        )
    if not (times := clocks or lengths):
        raise Question(
            f"{path}: it has no lengths, and no times from which to work them out. Export each "
            f"case's times in and out of the room. Its columns are: {', '.join(cells.columns[:60])}"
            f". If one of them does hold lengths, add {flag('duration', 'NAME')}."
        )
    asks = [which_column(cells, role, times[n:] + times[:n]) for n, role in enumerate(lacking)]
    is_timed = len(clocks) >= len(lacking)
    ways = [" and".join(f"\n  {either(role, times)}" for role in lacking)]
    ways.insert(is_timed, f"\n  {either('duration', lengths)}")
    raise Question(
        f"{path}: cannot tell how long the cases took. Add"
        + "\nor else".join(ways)
        + f"\nThe columns are: {', '.join(cells.columns[:60])}.",
        asks if is_timed else [which_column(cells, "duration", lengths)],
    )
