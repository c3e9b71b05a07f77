"""A case log as tidy cases, with every row accounted for. No identifier of a patient is kept."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from orrl.caselog.columns import Columns, choose_columns
from orrl.caselog.labels import tidy_labels, urgency_levels
from orrl.caselog.table import Table, read_table, simplified
from orrl.caselog.timing import DAY, Timing
from orrl.caselog.vocabulary import CANCELLED, CASE_KEY, YES, rank
from orrl.errors import InputError
from orrl.scenario.provenance import LogReading

OUTLIER_SPREADS = 4  # on a log scale, from the group's median


@dataclass(frozen=True)
class CaseLog:
    path: Path
    columns: Columns
    unused_columns: list[str]
    # By row number: day, start, duration, booked_start, booked_minutes and requested as in Timing,
    # NaN if unknown; room, group and procedure, "" if unknown; surgeon, a number or -1; urgency.
    cases: pd.DataFrame
    left_out: pd.DataFrame  # by row number: reason, detail
    flagged: pd.DataFrame  # likewise, for cases that are used all the same
    skipped_rows: int  # repeated headers, which are not cases
    assumptions: list[str]
    notes: tuple[str, ...]  # about the file, not the suite

    @property
    def has_dates(self) -> bool:
        return bool(self.cases["day"].notna().any())


def _listed(checks: list[tuple[str, str, pd.Series]]) -> pd.DataFrame:
    frames = [
        pd.DataFrame({"reason": reason, "detail": detail}, failed.index[failed.to_numpy(bool)])
        for reason, detail, failed in checks
    ]
    return pd.concat(frames).sort_index(kind="stable").rename_axis("row")


def _duplicates(table: Table, cases: pd.DataFrame) -> pd.Series:
    """Equal rows with no time or identifier may well be two cases."""
    cells, timed = table.cells, cases["day"].notna() & cases["start"].notna()
    equal = cells.duplicated()
    distinct = cells[~equal]
    identified = equal.mean() < 0.2 and any(
        len(distinct) >= 20 and distinct[name].nunique() == len(distinct) for name in cells
    )
    placed = cases[timed & (cases["room"] != "")]
    same_place = placed.duplicated(["room", "day", "start", "duration"])
    for name in filter(lambda name: CASE_KEY.fullmatch(simplified(name)), cells):
        # One row for each procedure of a case.
        keyed = cases[["day", "start", "duration"]].assign(key=cells[name])
        equal |= keyed.duplicated() & timed & cells[name].notna()
    return (equal & (timed | identified)) | same_place.reindex(cases.index, fill_value=False)


def _cancelled(table: Table, columns: dict[str, str]) -> pd.Series:
    if "status" not in columns:
        return pd.Series(False, table.cells.index)
    labels = table.cells[columns["status"]].fillna("").str.lower()
    is_flag = rank("status", columns["status"]) == 0
    return labels.str.contains(CANCELLED) | (labels.str.fullmatch(f"(?:{YES})") & is_flag)


def _left_out(table: Table, columns: dict[str, str], cases: pd.DataFrame) -> pd.DataFrame:
    cells, length = table.cells, cases["duration"]
    timing = ["duration"] if "duration" in columns else ["start", "end"]
    total = cells.iloc[:, 0].fillna("").str.fullmatch(r"(?i)(grand )?(total|sum|summe):?")
    checks = [
        ("impossible", "more cells than columns", cells.index.to_series().isin(table.ragged)),
        ("impossible", "a total", total),
        ("cancelled", "its status says so", _cancelled(table, columns)),
        *(("missing", f"no {role}", cells[columns[role]].isna()) for role in timing),
        ("missing", f"cannot read the {' or '.join(timing)}", length.isna()),
        ("impossible", "ends before it starts", length < 0),
        ("impossible", "takes no time", length == 0),
        ("impossible", "takes over 24 hours", length > DAY),
        ("missing", "no readable date", cases["day"].isna() & cases["day"].notna().any()),
        ("duplicate", "repeats an earlier row", _duplicates(table, cases)),
    ]
    listed = _listed(checks)
    return listed[~listed.index.duplicated()]


def overlaps(cases: pd.DataFrame, holder: str) -> pd.Series:
    """Whether each case starts before an earlier one with the same room or surgeon has ended."""
    known = cases[~cases[holder].isin(["", -1])]
    begins = (known["day"] * DAY + known["start"]).dropna().sort_values(kind="stable")
    holders = known[holder][begins.index]
    busy_until = (begins + known["duration"][begins.index]).groupby(holders).cummax()
    return (begins < busy_until.groupby(holders).shift()).reindex(cases.index, fill_value=False)


def _outliers(cases: pd.DataFrame) -> pd.Series:
    logs = np.log(cases["duration"])
    distance = (logs - logs.groupby(cases["group"]).transform("median")).abs()
    spread = 1.4826 * distance.groupby(cases["group"]).transform("median")
    return distance > OUTLIER_SPREADS * spread.clip(lower=0.3)


def read_log(
    path: Path, reading: LogReading, sheet: str | None = None, encoding: str | None = None
) -> CaseLog:
    table = read_table(path, sheet, encoding)
    columns = choose_columns(table, reading.columns)
    chosen = columns.chosen
    timing = Timing(table, chosen, reading)
    timed = ("day", "start", "duration", "booked_start", "booked_minutes", "requested")
    cases = pd.DataFrame({key: getattr(timing, key).astype(float).round(3) for key in timed})
    cases["booked_minutes"] = cases["booked_minutes"].where(lambda m: (m > 0) & (m <= DAY))
    for role in ("room", "group", "procedure", "surgeon"):
        cases[role] = tidy_labels(table.cells[chosen[role]]) if role in chosen else ""
    cases["surgeon"] = pd.factorize(cases["surgeon"].where(cases["surgeon"] != ""))[0]

    left_out = _left_out(table, chosen, cases)
    if len(left_out) > len(cases) / 2:
        commonest = left_out["detail"].mode()[0]
        row = left_out.index[left_out["detail"] == commonest][0]
        used = ", ".join(f"{role}='{name}'" for role, name in chosen.items())
        merged = ""
        if "date" in commonest:
            merged = " If a date stands only on its day's first row, fill it down."
        raise InputError(
            f"{path}: {len(left_out):,} of {len(cases):,} rows are of no use, mostly as row {row}: "
            f"{commonest}.{merged} Check the columns ({used}) and their unit; --column and --unit "
            "set them."
        )
    cases = cases.drop(left_out.index).assign(urgency=0)
    assumptions = list(timing.assumptions)
    if "urgency" in chosen:
        labels = table.cells[chosen["urgency"]][cases.index]
        cases["urgency"] = urgency_levels(labels, reading.urgency, path)
        if labels.isna().any():
            assumptions.append(f"{labels.isna().sum():,} cases with no urgency are elective.")
    elif reading.urgency:
        raise InputError(f"{path}: --urgency needs a column. Add --column urgency=NAME.")
    flagged = _listed(
        [
            ("overlap", "starts while its room is in use", overlaps(cases, "room")),
            ("outlier", "far longer or shorter than its group's cases", _outliers(cases)),
            *(
                ("ignored", f"cannot read the {role}", cases[role].isna() & filled[cases.index])
                for role in ("booked_start", "booked_minutes", "requested")
                if role in chosen and (filled := table.cells[chosen[role]].notna()).any()
            ),
        ]
    )
    unused = [name for name in table.cells if name not in chosen.values()]
    return CaseLog(
        path,
        columns,
        unused,
        cases,
        left_out,
        flagged,
        len(table.skipped),
        assumptions,
        table.notes,
    )
