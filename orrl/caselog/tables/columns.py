"""Which column plays which role, by its name and its contents."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from orrl.caselog.tables.contents import FEW_LABELS, contents
from orrl.caselog.tables.labels import says_how_cases_came
from orrl.caselog.tables.questions import Question, either, flag, which_column
from orrl.caselog.tables.table import Table, simplified
from orrl.caselog.tables.vocabulary import (
    CANCELLED,
    IDENTIFYING,
    LOOSELY,
    PATIENT,
    PLAINLY_CANCELLED,
    ROLE_NAMES,
    rank,
    urgency_of,
)
from orrl.errors import InputError, suggestion

_SHOWN_IN_OUTPUT = (
    "site", "room", "booked_room", "group", "procedure", "procedure_text", "urgency",
)  # fmt: skip
# What a column must hold to be considered for a role.
_NEEDS = {
    "date": {"date"},
    "requested": {"clock"},
    "booked_start": {"clock"},
    "booked_end": {"clock"},
    "booked_minutes": {"length"},
    "start": {"clock", "number"},
    "end": {"clock", "number"},
    "duration": {"length"},
    "urgency": {"labels"},
    "site": {"labels"},
}


class Columns(NamedTuple):
    chosen: dict[str, str]  # by role
    notes: dict[str, str]  # by role: how it was chosen, or what else it could be
    unused: list[str]


def column_called(table: Table, name: str) -> str | None:
    alike = [column for column in table.cells if simplified(column) == simplified(name)]
    return name if name in table.cells else alike[0] if len(alike) == 1 else None


def _given(table: Table, wanted: Mapping[str, str]) -> dict[str, str]:
    given = {}
    for role, name in wanted.items():
        if role not in ROLE_NAMES:
            raise InputError(f"--column: unknown role '{role}'. {suggestion(role, ROLE_NAMES)}")
        if name and not column_called(table, name):
            raise InputError(
                f"{table.path}: no filled column is called '{name}', for the {role}. "
                f"{suggestion(name, table.cells.columns)}"
            )
        private = IDENTIFYING if role in _SHOWN_IN_OUTPUT else PATIENT if role == "case" else None
        if private and private.fullmatch(simplified(name)):
            raise InputError(
                f"{table.path}: '{name}' looks as if it identifies patients, and the {role} is "
                "shown in the output. Choose another column, or rename this one."
            )
        given[role] = name and (column_called(table, name) or "")
    return given


class Chooser:
    """`wanted` columns must exist. Those `remembered` from another file are taken if they do."""

    def __init__(
        self, table: Table, wanted: Mapping[str, str], remembered: Mapping[str, str]
    ) -> None:
        self.table, self.chosen = table, _given(table, wanted)
        self.notes = dict.fromkeys(self.chosen, "as given")
        self.barred: set[str] = set()
        self.loosest: dict[str, float] = {}  # by role: the worst rank of a heading that will do
        for role, name in remembered.items():
            column = name and column_called(table, name)
            if role not in self.chosen and (column == "" or column in self.unused):
                self.chosen[role], self.notes[role] = column or "", "as in the calibrated log"
        self._contents: dict[str, set[str]] = {}

    def holds(self, name: str, *kinds: str) -> bool:
        if name not in self._contents:
            self._contents[name] = contents(self.table.cells[name])
        return bool(self._contents[name].intersection(kinds))

    @property
    def unused(self) -> list[str]:
        return [name for name in self.table.cells if name not in self.chosen.values()]

    @property
    def columns(self) -> Columns:
        chosen = {role: self.chosen[role] for role in ROLE_NAMES if self.chosen.get(role)}
        return Columns(chosen, self.notes, self.unused)

    def able(self, kind: str) -> list[str]:
        """The unused columns that hold such values, and identify nobody."""
        names = self.unused[:200]
        return [n for n in names if self.holds(n, kind) and not self.holds(n, "identifier")]

    def ranked(self, role: str) -> dict[str, float]:
        """The unused columns whose names and contents both fit, the best first."""
        ranks = {
            name: place
            for name in self.unused
            if name not in self.barred
            and (place := rank(role, name)) is not None
            and place <= self.loosest.get(role, LOOSELY + 1)
            and self._fits(role, name, place)
        }
        partner = {"start": "end", "end": "start"}.get(role, "")
        if self.chosen.get(partner):
            paired = rank(partner, self.chosen[partner])
            # Only the time at the room's own door goes ahead of the partner's counterpart.
            ranks = {n: min(place, 0.5) if place == paired else place for n, place in ranks.items()}
        if role in ("start", "end") and any(self.holds(name, "clock") for name in ranks):
            ranks = {n: place for n, place in ranks.items() if not self._is_bare_date(n)}
        return dict(sorted(ranks.items(), key=lambda item: item[1]))

    def _fits(self, role: str, name: str, place: float) -> bool:
        if role == "case":
            return True
        if role == "status":
            return self._tells_of_cancellations(name) or not self.holds(name, "urgencies")
        if role in ("not_before", "finish_by"):  # mostly blank, so one slip must not hide the rest
            return self.holds(name, "clock") or not self.holds(name, "date")
        if role == "date" and PATIENT.fullmatch(simplified(name)):
            return False
        if place >= LOOSELY and role in ("start", "end"):
            return self.holds(name, "clock")
        is_timed = self.holds(name, "date", "clock") and not self.holds(name, "number")
        if place >= LOOSELY and role not in _NEEDS and is_timed:
            return False
        return (
            (role not in _NEEDS or self.holds(name, *_NEEDS[role]))
            and not (role == "booked_minutes" and self.holds(name, "date"))
            and not (role == "booked_start" and self._is_booked_length(name))
            and not (role in ("group", "room") and self.holds(name, "urgencies"))
        )

    def by_name(self, role: str, ranks: Mapping[str, float] | None = None) -> None:
        if role in self.chosen or not (ranks := self.ranked(role) if ranks is None else ranks):
            return
        cells = self.table.cells
        fullest = max(cells[name].count() for name in ranks)
        best, *others = (n for n in ranks if role == "status" or cells[n].count() > fullest / 20)
        rivals = [n for n in others if ranks[n] == ranks[best] and not self._same(cells[n], best)]
        if rivals and role in ("site", "procedure_text", "booked_end"):
            return  # the log can do without
        if rivals and role not in ("case", "status"):
            names = [best, *rivals]
            raise Question(
                f"{self.table.path}: several columns could be the {role}. Add "
                f"{either(role, names)}.",
                [which_column(cells, role, names)],
            )
        self.chosen[role] = best
        self._note_others(role, "or", others)

    def _note_others(self, role: str, lead: str, names: list[str]) -> None:
        if names:
            self.notes[role] = f"{lead} {', '.join(flag(role, name) for name in names)}"

    def _first_labels(self, name: str) -> list[str]:
        return list(self.table.cells[name].dropna().unique()[: 2 * FEW_LABELS])

    def _tells_of_cancellations(self, name: str) -> bool:
        return any(re.search(CANCELLED, text.lower()) for text in (name, *self._first_labels(name)))

    def _is_status(self, name: str) -> bool:
        """Scheduled may be a status or an urgency. Beside an emergency it is an urgency."""
        labels = self.table.cells[name].dropna().iloc[:5000].unique()
        has_urgent = any(urgency_of(label) in ("urgent", "emergency") for label in labels)
        return self._tells_of_cancellations(name) and not has_urgent

    def status(self) -> None:
        """One that tells of cancellations goes first, and one of few labels needs no heading."""
        ranks = self.ranked("status")
        for name in self.able("labels") if "status" not in self.chosen else ():
            labels = self._first_labels(name)
            if any(re.fullmatch(PLAINLY_CANCELLED, label.lower()) for label in labels):
                ranks.setdefault(name, 2 * LOOSELY)
        telling = {n: place for n, place in ranks.items() if self._tells_of_cancellations(n)}
        self.by_name("status", telling or {n: p for n, p in ranks.items() if p < LOOSELY})

    def _is_booked_length(self, name: str) -> bool:
        named = rank("booked_minutes", name) is not None
        return named and self.holds(name, "length") and not self.holds(name, "date")

    def _is_bare_date(self, name: str) -> bool:
        return self.holds(name, "date") and not self.holds(name, "clock")

    def _same(self, cells: pd.Series, name: str) -> bool:
        """Whether one column only renames the other's values, as a code does a name."""
        other = self.table.cells[name]
        pairs = len(pd.DataFrame({"one": cells, "other": other}).dropna().drop_duplicates())
        repeats = pairs < len(cells) / 2 and not self.holds(name, "clock", "length")
        return cells.equals(other) or (repeats and pairs == cells.nunique() == other.nunique())

    def by_contents(self, roles: list[str], kind: str) -> None:
        """Only where as many columns fit as there are roles to fill."""
        if any(role in self.chosen for role in roles):
            return
        names = [name for name in self.able(kind) if not self.holds(name, "number")]
        if len(names) == len(roles):
            self.chosen |= dict(zip(roles, names, strict=True))
            self.notes |= dict.fromkeys(roles, "by its contents")

    def urgency(self) -> None:
        """How a case came goes ahead of its grade on a waiting list, whatever their headings."""
        if "urgency" in self.chosen:
            return
        named = self.ranked("urgency")
        unnamed = [n for n in self.able("urgencies") if n not in named and not self._is_status(n)]
        ranks = named | dict.fromkeys(unnamed, 2 * LOOSELY)
        came = {n: place for n, place in ranks.items() if says_how_cases_came(self.table.cells[n])}
        self.by_name("urgency", came or named)
        if "urgency" not in self.chosen and len(unnamed) == 1:
            self.chosen["urgency"], self.notes["urgency"] = unnamed[0], "by its contents"
        self._note_others("urgency", "or", [n for n in ranks if n != self.chosen.get("urgency")])

    def labels(self) -> None:
        """The roles of text that a log and a list share."""
        for role in ("booked_room", "room", "group", "procedure", "surgeon", "case"):
            self.by_name(role)
        if self.chosen.get("procedure"):
            self.by_name("procedure_text")
        room = self.chosen.get("room") or self.chosen.get("booked_room")
        sites = self.ranked("site") if room else {}
        self.by_name("site", {n: p for n, p in sites.items() if self._share_names(room or "", n)})

    def _share_names(self, room: str, site: str) -> bool:
        pairs = self.table.cells[[room, site]].dropna().apply(lambda cells: cells.str.lower())
        counts = pairs.value_counts()
        return bool(counts[counts > 1].index.get_level_values(0).has_duplicates)

    def label_columns(self) -> list[str]:
        """The unused columns of a few repeated labels."""
        return [
            name
            for name in self.able("labels")
            if not self.holds(name, "date", "clock")
            and not simplified(name).endswith(("year", "quarter", "month", "week", "day"))
        ]

    def suggest(self, role: str) -> None:
        if role not in self.chosen:
            self._note_others(role, "could be", self.label_columns()[:5])
