"""Which of a log's rows are left out, and which are used but look odd."""

import re

import numpy as np
import pandas as pd

from orrl.caselog.tables.table import Table, simplified
from orrl.caselog.tables.timing import DAY
from orrl.caselog.tables.vocabulary import CANCELLED, GOING_AHEAD, NO, NOT_CANCELLED, YES, rank

OUTLIER_SPREADS = 4  # on a log scale, from the group's median
FAULTY = ("missing", "impossible")  # the reasons for which a row left out may be a real case


def listed(checks: list[tuple[str, str, pd.Series]]) -> pd.DataFrame:
    frames = [
        pd.DataFrame({"reason": reason, "detail": detail}, failed.index[failed.to_numpy(bool)])
        for reason, detail, failed in checks
    ]
    return pd.concat(frames).sort_index(kind="stable").rename_axis("row")


def cancelled(
    table: Table, columns: dict[str, str], was_done: pd.Series | bool = False
) -> pd.Series:
    """By a word in the status, or by a yes under a heading that says cancelled.

    A cancellation's reason or date counts too, but a case that was done may have one from before.
    """
    found, status = pd.Series(False, table.cells.index), columns.get("status")
    beside = [n for n in table.cells if rank("status", n) is not None and "cancel" in n.lower()]
    for heading in dict.fromkeys([status, *beside]) if status else ():
        labels = table.cells[heading].fillna("").str.lower()
        says_no = labels.str.contains(NOT_CANCELLED) | labels.str.fullmatch(f"(?:{NO})?")
        says_yes = labels.str.contains(CANCELLED)
        if re.search(CANCELLED, heading.lower()):
            gives_details = bool(re.search("reason|date|time|by$|code|edon$", simplified(heading)))
            says_yes |= labels.str.fullmatch(f"(?:{YES})")
            says_yes |= np.logical_not(was_done) & gives_details
        found |= (says_yes & ~says_no).astype(bool)
    return found


def unknown_statuses(table: Table, columns: dict[str, str], kept: pd.Index) -> list[str]:
    """A caution, if an unknown status might mean that some of the cases were not done."""
    if "status" not in columns:
        return []
    labels = table.cells[columns["status"]][kept].dropna()
    odd = labels[~labels.str.lower().str.match(f"(?:{NO}|{YES})$|.*(?:{GOING_AHEAD})").astype(bool)]
    if odd.empty:
        return []
    # A typed note may name a patient.
    words = [label for label in odd.unique() if re.fullmatch(r"[^\W\d]{1,20}", label)][:6]
    return [
        f"The '{columns['status']}' of {len(odd):,} rows, such as row {odd.index[0]}, is unknown"
        f"{': ' * bool(words)}{', '.join(words)}. They count as cases."
    ]


def totals(table: Table) -> pd.Series:
    first = table.cells.iloc[:, 0].fillna("")
    return first.str.fullmatch(r"(?i)(grand )?(totals?|sum|summe)(:.*)?").astype(bool)


def remarks(table: Table) -> pd.Series:
    """Rows with only a rule or a sentence in their first cell, such as a report's last line."""
    first, is_alone = table.cells.iloc[:, 0].fillna(""), table.cells.count(axis=1) == 1
    is_remark = first.str.fullmatch(r"[-=*_`~# ]+|.*(?:: |\S \S+ \S).*").astype(bool)
    return is_alone & is_remark & (table.cells.shape[1] > 1)


def _further_rows(table: Table, columns: dict[str, str], cases: pd.DataFrame) -> pd.Series:
    """The rows for a case's further procedures. They repeat its times, or leave them blank."""
    found, is_timed = pd.Series(False, cases.index), cases["duration"].notna()
    names = [n for n in table.cells if n == columns.get("case") or rank("case", n) is not None]
    for _, key in table.cells[names].items():
        if (distinct := key.nunique()) == key.count():
            continue
        keyed = cases[["day", "start", "duration", "room"]].assign(key=key)
        # A case's place on its list is no key, but with a day and a room or a time it makes one.
        is_placed = cases["day"].notna() & (cases["start"].notna() | (cases["room"] != ""))
        is_key = distinct > 0.1 * len(key)
        found |= keyed.duplicated() & is_timed & key.notna() & (is_placed | is_key)
        if is_key:
            found |= ~is_timed & (key == key.shift()).fillna(False) & key.isin(key[is_timed])
    return found.astype(bool)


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
    return (equal & (timed | identified)) | same_place.reindex(cases.index, fill_value=False)


def left_out(
    table: Table, columns: dict[str, str], cases: pd.DataFrame, placeholders: pd.Series
) -> pd.DataFrame:
    cells, length = table.cells, cases["duration"]
    timing = ["duration"] if "duration" in columns else ["start", "end"]
    is_cancelled = cancelled(table, columns, length > 0)
    done = cases[~is_cancelled]
    done_rows = table.rows(done.index)
    further = _further_rows(done_rows, columns, done).reindex(cases.index, fill_value=False)
    repeats = _duplicates(done_rows, done).reindex(cases.index, fill_value=False)
    checks = [
        ("impossible", "more cells than columns", cells.index.to_series().isin(table.ragged)),
        ("impossible", "a total", totals(table)),
        ("cancelled", "its status says so", is_cancelled),
        ("duplicate", "a further row of its case", further & ~repeats),
        *(("missing", f"no {role}", cells[columns[role]].isna()) for role in timing),
        ("missing", "midnight stands for a time that was not recorded", placeholders),
        ("missing", f"cannot read the {' or '.join(timing)}", length.isna()),
        ("impossible", "ends before it starts", length < 0),
        ("impossible", "takes no time", length == 0),
        ("impossible", "takes over 24 hours", length > DAY),
        ("missing", "no readable date", cases["day"].isna() & cases["day"].notna().any()),
        ("duplicate", "repeats an earlier row", repeats),
    ]
    found = listed(checks)
    return found[~found.index.duplicated()]


def overlaps(cases: pd.DataFrame, holder: str, by_minutes: float = 0) -> pd.Series:
    """Whether each case starts before an earlier one with the same room or surgeon has ended."""
    known = cases[~cases[holder].isin(["", -1])]
    begins = (known["day"] * DAY + known["start"]).dropna().sort_values(kind="stable")
    holders = known[holder][begins.index]
    busy_until = (begins + known["duration"][begins.index]).groupby(holders).cummax()
    too_soon = begins + by_minutes < busy_until.groupby(holders).shift()
    return too_soon.reindex(cases.index, fill_value=False)


def outliers(cases: pd.DataFrame) -> pd.Series:
    logs = np.log(cases["duration"])
    distance = (logs - logs.groupby(cases["group"]).transform("median")).abs()
    spread = 1.4826 * distance.groupby(cases["group"]).transform("median")
    return distance > OUTLIER_SPREADS * spread.clip(lower=0.3)
