"""Tomorrow's elective list, from a table."""

import math
from pathlib import Path

import pandas as pd

from orrl.caselog.labels import label_key
from orrl.caselog.numbers import MINUTES_IN, parse_numbers, parse_spelt_lengths, unit_in_name
from orrl.caselog.table import Table, read_table, simplified
from orrl.caselog.times import parse_clock_times
from orrl.errors import InputError, suggestion
from orrl.scenario import ListedCase, Scenario
from orrl.scenario.consistency import MAX_CASES
from orrl.scenario.fields import clock_minutes

HEADINGS = {
    "case": (
        "case",
        "case id",
        "case ref",
        "case reference",
        "case no",
        "case number",
        "reference",
        "ref",
        "id",
    ),
    "type": ("type", "case type"),
    "surgeon": ("surgeon", "surgeon id", "consultant"),
    "booked_minutes": (
        "booked minutes",
        "booked",
        "booked min",
        "booked mins",
        "booked time",
        "booked time min",
        "booked hours",
        "minutes",
        "duration",
        "duration min",
        "duration minutes",
    ),
    "room": ("room", "fixed room", "theatre", "or"),
    "start": ("start", "fixed start", "start time"),
}


def _columns(table: Table) -> dict[str, str]:
    chosen = {}
    for role, headings in HEADINGS.items():
        names = [
            name
            for name in table.cells
            if simplified(name.removesuffix(" (2)")) in map(simplified, headings)
        ]
        if len(names) > 1:
            raise InputError(
                f"{table.path}: the columns '{names[0]}' and '{names[1]}' could both be the "
                f"{role}. Remove or rename one."
            )
        if names:
            chosen[role] = names[0]
    for role in ("case", "type"):
        if role not in chosen:
            raise InputError(
                f"{table.path}: it needs a filled column called '{role}'. It has: "
                f"{', '.join(table.cells.columns)}."
            )
    return chosen


class DayList:
    def __init__(
        self, path: Path, scenario: Scenario, sheet: str | None = None, encoding: str | None = None
    ) -> None:
        table = read_table(path, sheet, encoding)
        self._path, self._scenario = path, scenario
        if len(table.cells) > MAX_CASES:
            raise InputError(
                f"{path}: {len(table.cells):,} cases is over the limit of {MAX_CASES:,}."
            )
        for row in sorted(table.ragged)[:1]:
            raise self._error(
                row, "it has more cells than there are columns. Put quotes around text with a comma"
            )
        columns = _columns(table)
        unused = ", ".join(name for name in table.cells if name not in columns.values())
        self.notes = list(table.notes)
        if unused:
            self.notes.append(f"Columns neither used nor kept: {unused}.")
        self._cells = cells = pd.DataFrame(
            {role: table.cells.get(columns.get(role)) for role in HEADINGS}, dtype="string[pyarrow]"
        )
        unit = MINUTES_IN[unit_in_name(columns.get("booked_minutes", "")) or "minutes"]
        self._minutes = (parse_numbers(cells["booked_minutes"]) * unit).fillna(
            parse_spelt_lengths(cells["booked_minutes"])
        )
        self._starts = parse_clock_times(cells["start"])
        self.cases = [self._case(row) for row in cells.index]
        for row in cells.index[cells["case"].duplicated()][:1]:
            raise self._error(row, f"case '{cells['case'][row]}' is listed twice. Remove one")

    def _error(self, row: int, problem: str) -> InputError:
        return InputError(
            f"{self._path}, row {row}: {problem}{'' if problem.endswith(('.', '?')) else '.'}"
        )

    def _index(self, row: int, role: str, names: list[str]) -> int:
        """A name's place in the scenario, or -1 for an empty cell."""
        given = self._cells[role][row]
        if pd.isna(given):
            return -1
        if given in names:
            return names.index(given)
        alike = [
            n
            for n, name in enumerate(names)
            if simplified(name) == simplified(given.removesuffix(".0")) != ""
        ]
        if len(alike) != 1:
            cure = suggestion(given, names)
            if role == "surgeon" and self._scenario.log:
                cure += " Calibration gave them pseudonyms: rename them in the scenario."
            raise self._error(row, f"unknown {role} '{given}'. {cure}")
        return alike[0]

    def _type(self, row: int) -> int:
        """A calibrated scenario's types also go by their service, and the booked length."""
        scenario, given = self._scenario, self._cells["type"][row]
        if given not in scenario.types:
            of_service = [
                (kind.in_log.expected_over_minutes, number)
                for number, kind in enumerate(scenario.types.values())
                if kind.in_log
                and kind.urgency == "elective"
                and label_key(given) in map(label_key, kind.in_log.groups)
            ]
            if len(of_service) == 1 or (of_service and self._minutes[row] > 0):
                return max(
                    [min(of_service), *(t for t in of_service if t[0] < self._minutes[row])]
                )[1]
        return self._index(row, "type", list(scenario.types))

    def _case(self, row: int) -> ListedCase:
        scenario, cells = self._scenario, self._cells.loc[row]
        for role in ("case", "type"):
            if pd.isna(cells[role]):
                raise self._error(row, f"the {role} is missing. Fill it in, or remove the row")
        kind = self._type(row)
        if list(scenario.types.values())[kind].urgency != "elective":
            raise self._error(
                row, f"'{cells['type']}' is not an elective type. A list holds only electives"
            )
        minutes, start = self._minutes[row], -1
        if pd.notna(cells["booked_minutes"]) and not 0 < minutes <= 1440:
            raise self._error(
                row,
                f"booked minutes '{cells['booked_minutes']}' should be a number above 0, up to "
                "1440",
            )
        if pd.notna(cells["start"]):
            if math.isnan(self._starts[row]):
                raise self._error(
                    row, f"start '{cells['start']}' is not a clock time. Write it like 08:30"
                )
            start = scenario.to_slots(
                (round(self._starts[row]) - clock_minutes(scenario.day.start)) % 1440
            )
        return ListedCase(
            kind,
            self._index(row, "surgeon", list(scenario.surgeons)),
            None if math.isnan(minutes) else round(float(minutes), 3),
            self._index(row, "room", scenario.room_names),
            start,
            cells["case"],
        )
