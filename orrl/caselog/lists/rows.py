"""Which rows of a file are one day's cases, with their booked times and labels."""

import re
from collections.abc import Collection, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from orrl.caselog.lists.columns import ListColumns
from orrl.caselog.logs import rows
from orrl.caselog.logs.cases import filled_down, times_and_labels
from orrl.caselog.tables.labels import is_waiting_list_grade, urgency_levels
from orrl.caselog.tables.questions import Question, which_value
from orrl.caselog.tables.table import Table
from orrl.caselog.tables.times import parse_clock_times, to_date
from orrl.caselog.tables.timing import OpenDates, Timing
from orrl.caselog.tables.vocabulary import TO_FOLLOW
from orrl.errors import InputError
from orrl.scenario.consistency import MAX_CASES
from orrl.scenario.provenance import LogReading

ROWS_NAMED = 8
_CLOCKS = ("fixed_start", "not_before", "finish_by")
_BOOKING = ["room", "booked_room", "fixed_room", "booked_start", "fixed_start", "booked_minutes"]


def row_numbers(numbers: Sequence[int]) -> str:
    named = ", ".join(map(str, numbers[:ROWS_NAMED]))
    more = f" and {len(numbers) - ROWS_NAMED:,} more" if len(numbers) > ROWS_NAMED else ""
    return f"row{'s' * (len(numbers) > 1)} {named}{more}"


class BadRows(InputError):
    """`faults` say what is wrong with each, by its number. The list could be read without them."""

    def __init__(self, message: str, faults: Mapping[int, str]) -> None:
        super().__init__(message)
        self.faults = faults


class SetAside(NamedTuple):
    """A row that was not to be read, as far as it could be."""

    number: int
    case: str
    time: str
    procedure: str


def refusal(path: Path, numbers: Sequence[int], problem: str) -> InputError:
    problem += "" if problem.endswith((".", "?")) else "."
    # What it quotes is from the first row.
    faults = dict.fromkeys(numbers, re.sub(r" '.*'", "", problem)) | {numbers[0]: problem}
    return BadRows(f"{path}, {row_numbers(numbers)}: {problem}", faults)


def _names_each_once(rooms: pd.Series) -> bool:
    return rooms.count() > 1 and rooms.dropna().is_unique


class ListRows:
    """`cases` is as in a log, with the reference as `case`, and `fixed_room` and `fixed_start`.

    It holds the `wanted` day. Without one, it holds the file's only day, or else `if_several`.
    """

    def __init__(
        self,
        table: Table,
        columns: ListColumns,
        reading: LogReading,
        usual_minutes: float,
        wanted: date | None,
        if_several: date | None,
        without: Collection[int] = (),
    ) -> None:
        self._path, self._chosen = table.path, columns.chosen
        is_case = ~(rows.totals(table) | rows.remarks(table))
        if not is_case.any():
            raise InputError(f"{self._path}: there are column names but no cases.")
        skipped, table = table.cells.index[~is_case], table.rows(table.cells.index[is_case])
        if not columns.is_own:
            # A blank room may just be unbooked, but not if each room is named only once.
            rooms = [role for role in ("room", "booked_room") if role in self._chosen]
            heads = [role for role in rooms if _names_each_once(table.cells[self._chosen[role]])]
            table = filled_down(table, self._chosen, ("date", "group", *heads)) or table
        self.notes, self.date = list(table.notes), wanted
        timing = self._timing(table, reading, usual_minutes)
        self.notes += timing.assumptions
        if len(skipped):
            self.notes.append(f"Left out as a total or a remark: {row_numbers(skipped)}.")
        cases = times_and_labels(table, self._chosen, timing)
        if not wanted and cases["day"].nunique() > 1:
            self.date = if_several
        cases = self._of_the_day(cases)
        self._cells, is_aside = table.cells, cases.index.isin(without)
        self.set_aside = [self._aside(number, table) for number in cases.index[is_aside]]
        cases = cases[~is_aside]
        if numbers := sorted(table.ragged.intersection(cases.index)):
            cure = "Put quotes around text with a comma"
            raise refusal(self._path, numbers, f"it has more cells than there are columns. {cure}")
        gone = rows.cancelled(table, self._chosen)[cases.index]
        if gone.any():
            self.notes.append(f"Left out as cancelled: {row_numbers(cases.index[gone])}.")
        cases = cases[~gone]
        self._cells = table.cells.loc[cases.index]
        if not 0 < len(cases) <= MAX_CASES:
            raise InputError(
                f"{self._path}: it has {len(cases):,} cases. The limit is 1 to {MAX_CASES:,}."
            )
        references = self.cell("case").str.replace(r"^(\d+)[.,]0$", r"\1", regex=True)
        cases = cases.assign(
            case=references.fillna("").astype(object),
            fixed_room=self.cell("fixed_room").fillna("").astype(object),
            **{role: parse_clock_times(self.cell(role)) for role in _CLOCKS},
            follows=self.cell("booked_start").str.contains(TO_FOLLOW).fillna(False).astype(bool),
            urgency=0,
        )
        self.notes += rows.unknown_statuses(table, self._chosen, cases.index)
        # Whatever their grade on the waiting list, the cases on a day's list are booked.
        if "urgency" in self._chosen and (
            reading.urgency or not is_waiting_list_grade(self.cell("urgency"))
        ):
            cases["urgency"] = urgency_levels(self.cell("urgency"), reading.urgency, self._path)
        self._refuse_unreadable(cases)
        self.cases = self._one_row_a_case(cases, columns.is_own)

    def cell(self, role: str) -> pd.Series:
        if role in self._chosen:
            return self._cells[self._chosen[role]]
        return pd.Series(None, self._cells.index, "string[pyarrow]")

    def _aside(self, number: int, table: Table) -> SetAside:
        """In a row with too many cells, any after the first may be another column's."""

        def text(*roles: str) -> str:
            return next((v[:80] for role in roles if pd.notna(v := self.cell(role)[number])), "")

        if number in table.ragged:
            is_first = self._chosen.get("case") == table.cells.columns[0]
            return SetAside(number, text("case") if is_first else "", "", "")
        procedure = text("procedure_text", "procedure", "group")
        return SetAside(number, text("case"), text("booked_start", "fixed_start"), procedure)

    def _timing(self, table: Table, reading: LogReading, usual: float) -> Timing:
        try:
            return Timing(table, self._chosen, reading, usual)
        except OpenDates:
            # On one day's list, it only matters for the day of the week.
            day_first = reading.model_copy(update={"dates": "day-first"})
            timing = Timing(table, self._chosen, day_first, usual)
            if timing.day.nunique() > 1:
                raise
            timing.day = timing.day * float("nan")
            return timing

    def _of_the_day(self, cases: pd.DataFrame) -> pd.DataFrame:
        by_date = {to_date(day): numbers for day, numbers in cases.groupby("day").groups.items()}
        wanted, dates = self.date, list(by_date)
        if not by_date or (len(by_date) == 1 and wanted in (None, *by_date)):
            self.date = next(iter(by_date), wanted)
            return cases
        if wanted not in by_date:
            some = "; ".join(f"{day} from row {by_date[day][0]}" for day in dates[:ROWS_NAMED])
            some += f"; and {len(by_date) - ROWS_NAMED:,} more" if len(by_date) > ROWS_NAMED else ""
            problem = f"no case is on {wanted}" if wanted else "it has several dates"
            ahead = [day for day in dates if day > date.today()] or dates[::-1]
            ask = which_value("Which day is to be planned?", "--date", map(str, ahead[:ROWS_NAMED]))
            cure = f"Pick one with --date {ahead[0]}."
            raise Question(f"{self._path}: {problem} ({some}). {cure}", [ask])
        if len(undated := cases.index[cases["day"].isna()]):
            self.notes.append(f"Left out for lack of a readable date: {row_numbers(undated)}.")
        return cases.loc[by_date[wanted]]

    def _refuse_unreadable(self, cases: pd.DataFrame) -> None:
        minutes = cases["booked_minutes"]
        booked = self.cell("booked_start")
        no_time = booked.str.contains(TO_FOLLOW) | booked.str.contains(
            r"^0+$|0?0:00(?::00)?$|(?i:follow)"
        )
        no_clock = "start '{}' is not a clock time. Write it like 08:30, or leave it blank"
        no_length = "booked minutes '{}' should be a number above 0, up to 1440"
        for role, is_read, problem in (
            ("booked_minutes", (minutes > 0) & (minutes <= 1440), no_length),
            *(
                (
                    role,
                    cases[role].notna(),
                    no_clock.replace("start", role.replace("_", " ").removeprefix("fixed ")),
                )
                for role in _CLOCKS
            ),
            ("booked_start", cases["booked_start"].notna() | no_time.fillna(False), no_clock),
        ):
            faulty = self.cell(role)[self.cell(role).notna() & ~is_read]
            if len(faulty):
                raise refusal(self._path, faulty.index, problem.format(faulty.iloc[0][:40]))

    def _one_row_a_case(self, cases: pd.DataFrame, is_own: bool) -> pd.DataFrame:
        """A row for a further procedure repeats its case's booking, or leaves it blank."""
        if "case" not in self._chosen:
            twins = cases.duplicated(["room", "booked_room", "surgeon", "booked_start"])
            twins &= cases["booked_start"].notna()
            if 0 < twins.mean() < 0.5:
                self.notes.append(
                    f"The booking repeats in {row_numbers(cases.index[twins])}. Each counts as a "
                    "case. If they are further procedures, add --column case=NAME."
                )
            return cases.assign(case=[str(number + 1) for number in range(len(cases))])
        if is_own and len(blank := cases.index[cases["case"] == ""]):
            raise refusal(self._path, blank, "the case is missing. Fill it in, or remove the row")
        by_row = "row " + cases.index.astype(str)
        cases = cases.assign(case=cases["case"].mask(cases["case"] == "", by_row))
        is_blank = (cases[_BOOKING].isna() | (cases[_BOOKING] == "")).all(axis=1)
        further = cases.duplicated(["case", *_BOOKING]) | (cases.duplicated("case") & is_blank)
        if further.any() and (not is_own or "procedure" in self._chosen):
            self.notes.append(
                f"Left out as further procedures of a case: {row_numbers(cases.index[further])}."
            )
            cases = cases[~further]
        if len(twice := cases[cases.duplicated("case")]):
            cure = "Remove one" if is_own else "Remove one, or number the rows with --column case="
            problem = f"case '{twice['case'].iloc[0]}' is listed twice. {cure}"
            raise refusal(self._path, twice.index, problem)
        return cases
