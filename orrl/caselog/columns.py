"""Which column plays which role, by its name and its contents."""

import shlex
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import pandas as pd

from orrl.caselog.numbers import parse_numbers, parse_spelt_lengths
from orrl.caselog.table import Table, simplified
from orrl.caselog.times import parse_times
from orrl.caselog.vocabulary import IDENTIFYING, ROLE_NAMES, rank, urgency_of
from orrl.errors import InputError, suggestion

SAMPLE = 400  # cells of each column
_SHOWN_IN_OUTPUT = ("room", "group", "procedure", "urgency")
# What a column must hold to be considered for a role.
_NEEDS = {
    "date": {"date"},
    "requested": {"clock"},
    "booked_start": {"clock"},
    "booked_minutes": {"length"},
    "start": {"clock", "number"},
    "end": {"clock", "number"},
    "duration": {"length"},
    "urgency": {"labels"},
}


class Columns(NamedTuple):
    chosen: dict[str, str]  # by role
    notes: dict[str, str]  # by role: how it was chosen, or what else it could be


def flag(role: str, name: str) -> str:
    return f"--column {shlex.quote(f'{role}={name}')}"


def _contents(cells: pd.Series) -> set[str]:
    filled = cells.dropna()
    sample = filled.iloc[:: max(1, len(filled) // SAMPLE)]
    readings = [parse_times(sample, day_first) for day_first in (True, False)]
    numbers, spelt = parse_numbers(sample), parse_spelt_lengths(sample)
    shares = {
        "date": max(read.days.notna().mean() for read in readings),
        "clock": max(read.minutes.notna().mean() for read in readings),
        "number": numbers.notna().mean(),
        # 07:30 is more likely a start than a length.
        "length": 0 if spelt.median() > 360 else (numbers.notna() | spelt.notna()).mean(),
        "labels": sample.nunique() <= 20,
        "urgencies": sample.nunique() <= 20 and sample.map(urgency_of).notna().mean(),
    }
    return {kind for kind, share in shares.items() if share > 0.5}


def _given(table: Table, wanted: Mapping[str, str]) -> dict[str, str]:
    given = {}
    for role, name in wanted.items():
        if role not in ROLE_NAMES:
            raise InputError(f"--column: unknown role '{role}'. {suggestion(role, ROLE_NAMES)}")
        alike = [column for column in table.cells if simplified(column) == simplified(name)]
        if name and name not in table.cells and len(alike) != 1:
            raise InputError(
                f"{table.path}: no filled column is called '{name}', for the {role}. "
                f"{suggestion(name, table.cells.columns)}"
            )
        if role in _SHOWN_IN_OUTPUT and IDENTIFYING.fullmatch(simplified(name)):
            raise InputError(
                f"{table.path}: '{name}' looks as if it identifies patients, and the {role} is "
                "shown in the output. Choose another column, or rename this one."
            )
        given[role] = name if not name or name in table.cells else alike[0]
    return given


class _Chooser:
    def __init__(self, table: Table, wanted: Mapping[str, str]) -> None:
        self.table, self.chosen = table, _given(table, wanted)
        self.notes = dict.fromkeys(self.chosen, "as given")
        self._contents: dict[str, set[str]] = {}

    def holds(self, name: str, kinds: Iterable[str]) -> bool:
        if name not in self._contents:
            self._contents[name] = _contents(self.table.cells[name])
        return bool(self._contents[name].intersection(kinds))

    @property
    def unused(self) -> list[str]:
        return [name for name in self.table.cells if name not in self.chosen.values()]

    def by_name(self, role: str) -> None:
        ranks = {name: place for name in self.unused if (place := rank(role, name)) is not None}
        ranks = {
            name: place
            for name, place in ranks.items()
            if (role not in _NEEDS or self.holds(name, _NEEDS[role]))
            and not (role == "booked_minutes" and self.holds(name, {"date"}))
            and not (role == "booked_start" and self._is_booked_length(name))
            and not (role in ("group", "room", "status") and self.holds(name, {"urgencies"}))
        }
        partner = {"start": "end", "end": "start"}.get(role, "")
        if self.chosen.get(partner):
            paired = rank(partner, self.chosen[partner])
            ranks = {name: -1 if place == paired else place for name, place in ranks.items()}
        if role in ("start", "end") and any(self.holds(name, {"clock"}) for name in ranks):
            ranks = {n: place for n, place in ranks.items() if not self._is_bare_date(n)}
        if role in self.chosen or not ranks:
            return
        best, *others = sorted(ranks, key=ranks.__getitem__)
        cells = self.table.cells
        rivals = [n for n in others if ranks[n] == ranks[best] and not self._same(cells[n], best)]
        if rivals:
            raise InputError(
                f"{self.table.path}: several columns could be the {role}. Add "
                f"{' or '.join(flag(role, name) for name in [best, *rivals])}."
            )
        self.chosen[role] = best
        if others:
            self.notes[role] = f"or {', '.join(flag(role, name) for name in others)}"

    def _is_booked_length(self, name: str) -> bool:
        named = rank("booked_minutes", name) is not None
        return named and self.holds(name, {"length"}) and not self.holds(name, {"date"})

    def _is_bare_date(self, name: str) -> bool:
        return self.holds(name, {"date"}) and not self.holds(name, {"clock"})

    def _same(self, cells: pd.Series, name: str) -> bool:
        """Whether one column only renames the other's values, as a code does a name."""
        other = self.table.cells[name]
        pairs = len(pd.DataFrame({"one": cells, "other": other}).dropna().drop_duplicates())
        repeats = pairs < len(cells) / 2 and not self.holds(name, {"clock", "length"})
        return cells.equals(other) or (repeats and pairs == cells.nunique() == other.nunique())

    def by_contents(self, roles: list[str], kind: str) -> None:
        """Only where as many columns fit as there are roles to fill."""
        if any(role in self.chosen for role in roles):
            return
        names = [
            name
            for name in self.unused
            if not IDENTIFYING.fullmatch(simplified(name))
            and self.holds(name, {kind})
            and not self.holds(name, {"number"})
        ]
        if len(names) == len(roles):
            self.chosen |= dict(zip(roles, names, strict=True))
            self.notes |= dict.fromkeys(roles, "by its contents")

    def suggest(self, role: str) -> None:
        """For a role that no name fits, list the columns of a few repeated labels."""
        if role in self.chosen:
            return
        names = [
            name
            for name in self.unused[:50]
            if not IDENTIFYING.fullmatch(simplified(name))
            and self.holds(name, {"labels"})
            and not self.holds(name, {"date", "clock"})
            and not simplified(name).endswith(("year", "quarter", "month", "week", "day"))
        ]
        if names:
            self.notes[role] = f"could be {', '.join(flag(role, name) for name in names[:5])}"

    def refuse_without_lengths(self) -> None:
        def flags(role: str, kinds: set[str]) -> str:
            names = [name for name in self.unused if self.holds(name, kinds)]
            return " or ".join(flag(role, name) for name in names[:12]) or flag(role, "NAME")

        lacking = [role for role in ("start", "end") if not self.chosen.get(role)]
        if lacking and not self.chosen.get("duration"):
            timed = any(self.holds(name, {"clock"}) for name in self.unused)
            kinds = {"clock" if timed else "number"}
            raise InputError(
                f"{self.table.path}: cannot tell how long the cases took. Add"
                + " and".join(f"\n  {flags(role, kinds)}" for role in lacking)
                + f"\nor else\n  {flags('duration', {'length'})}"
                + f"\nThe columns are: {', '.join(self.table.cells.columns[:60])}."
            )


def choose_columns(table: Table, wanted: Mapping[str, str]) -> Columns:
    chooser = _Chooser(table, wanted)
    chosen = chooser.chosen
    for role in ("booked_start", "booked_minutes", "start", "end", "requested", "date"):
        chooser.by_name(role)
    if not (chosen.get("start") and chosen.get("end")):
        chooser.by_name("duration")
    if not chosen.get("duration"):
        chooser.by_contents(["start", "end"], "clock")
    for role in ("urgency", "room", "group", "procedure", "surgeon", "status"):
        chooser.by_name(role)
    chooser.by_contents(["urgency"], "urgencies")
    chooser.refuse_without_lengths()
    if not (chosen.get("start") and chooser.holds(chosen["start"], {"date"})):
        chooser.by_contents(["date"], "date")
    for role in ("room", "group", "urgency"):
        chooser.suggest(role)
    return Columns({role: chosen[role] for role in ROLE_NAMES if chosen.get(role)}, chooser.notes)
