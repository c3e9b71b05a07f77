"""A case log as tidy cases, with every row accounted for. No identifier of a patient is kept."""

from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from orrl.caselog.logs import rows
from orrl.caselog.logs.cases import Reading
from orrl.caselog.logs.columns import actual_columns, choose_columns
from orrl.caselog.logs.plausibility import CheckedReading
from orrl.caselog.tables.columns import Columns
from orrl.caselog.tables.labels import is_waiting_list_grade, urgency_levels
from orrl.caselog.tables.table import read_table
from orrl.caselog.tables.vocabulary import ACTUAL_ROLES, is_planned
from orrl.errors import InputError
from orrl.scenario.provenance import LogReading


@dataclass(frozen=True)
class CaseLog:
    path: Path
    columns: Columns
    # By row number: day, start, duration, booked_start, booked_minutes and requested as in Timing,
    # NaN if unknown; room, booked_room, group, procedure and procedure_text, "" if unknown;
    # surgeon, a place in `surgeons` or -1; urgency.
    cases: pd.DataFrame
    left_out: pd.DataFrame  # by row number: reason, detail
    flagged: pd.DataFrame  # likewise, for cases that are used all the same
    skipped_rows: int  # repeated headers, which are not cases
    assumptions: list[str]
    notes: tuple[str, ...]  # about the file, not the suite
    surgeons: list[str] = field(repr=False)  # their real names, which only the key may keep
    found: dict[str, object]  # what `LogReading` remembers of it

    @property
    def has_dates(self) -> bool:
        return bool(self.cases["day"].notna().any())

    @property
    def surgeon_names(self) -> pd.Series:
        """Each case's, or "" if it is unknown."""
        return self.cases["surgeon"].map(dict(enumerate(["", *self.surgeons], -1)))


def _cautions(read: Reading) -> list[str]:
    columns, cells = read.columns, read.table.cells
    lines = rows.unknown_statuses(read.table, columns, read.cases.index)
    if booked := [n for role, n in columns.items() if role in ACTUAL_ROLES and is_planned(n)]:
        lines.append(
            f"The lengths are bookings, from '{booked[-1]}', and not what happened. Real cases "
            "vary more, and often take longer."
        )
    if "urgency" in columns and is_waiting_list_grade(cells[columns["urgency"]]):
        lines.append(
            f"'{columns['urgency']}' may be a grade on the waiting list. If its urgent cases were "
            "booked in advance, add --column urgency= to treat them as electives."
        )
    surgeons = [name.casefold() for name in read.cases["surgeon"].unique() if len(name) > 4]
    services = " ".join(read.cases["group"].unique()[:500]).casefold()
    if any(name in services for name in surgeons):
        lines.append(
            f"The services in '{columns['group']}' hold surgeons' names, which the scenario and "
            "its reports will show. To keep them out, choose another with --column group=NAME."
        )
    if "case" in columns:
        keys = read.cases[["day", "room"]].assign(key=cells[columns["case"]]).dropna(subset="key")
        shared = keys.duplicated() & keys["day"].notna()
        if shared.mean() > 0.02:
            lines.append(
                f"{shared.sum():,} rows, such as row {shared.idxmax()}, have the same "
                f"'{columns['case']}' and day as another row, but other times. Each counts as a "
                "case. If they are one case's procedures, export its times in and out of the room."
            )
    return lines


def _flagged(read: Reading, cases: pd.DataFrame) -> pd.DataFrame:
    cells, columns = read.table.cells.loc[cases.index], read.columns
    checks = [
        ("overlap", "starts while its room is in use", rows.overlaps(cases, "room")),
        ("outlier", "far longer or shorter than its group's cases", rows.outliers(cases)),
    ]
    for role, name in columns.items():
        if role in ("booked_start", "booked_minutes", "requested"):
            unread = cases[role].isna() & cells[name].notna()
            checks.append(("ignored", f"cannot read the {role}", unread))
    return rows.listed(checks)


def read_log(
    path: Path, reading: LogReading, sheet: str | None = None, encoding: str | None = None
) -> CaseLog:
    table = read_table(path, sheet, encoding)
    chooser = choose_columns(table, reading.columns, reading.found_columns)
    checked = CheckedReading(chooser, reading)
    read, columns = checked.read, chooser.columns
    numbers, surgeons = pd.factorize(read.cases["surgeon"].where(read.cases["surgeon"] != ""))
    cases = read.cases.assign(urgency=0, surgeon=numbers)
    assumptions = list(read.timing.assumptions)
    if "urgency" in columns.chosen:
        labels = read.table.cells[columns.chosen["urgency"]][cases.index]
        cases["urgency"] = urgency_levels(labels, reading.urgency, path)
        if labels.isna().any():
            assumptions.append(f"{labels.isna().sum():,} cases with no urgency count as electives.")
    elif reading.urgency:
        raise InputError(f"{path}: --urgency needs a column. Add --column urgency=NAME.")
    found: dict[str, object] = {
        "found_columns": {r: n for r, n in columns.chosen.items() if r not in reading.columns},
        "found_dates": None if reading.dates else read.timing.date_order,
        "actual_columns": actual_columns(chooser),
    }
    return CaseLog(
        path,
        columns,
        cases,
        read.left_out,
        _flagged(read, cases),
        table.repeated_headers,
        assumptions,
        (*read.table.notes, *read.mends, *checked.warnings, *_cautions(read)),
        list(surgeons),
        found,
    )
