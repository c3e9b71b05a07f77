"""Tomorrow's elective list, from a table, in the terms of a scenario."""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from orrl.caselog.lists.columns import list_columns
from orrl.caselog.lists.rows import BadRows, ListRows, refusal, row_numbers
from orrl.caselog.stored.names_in_labels import labels_of, without_names
from orrl.caselog.stored.suite_files import SuiteFiles
from orrl.caselog.stored.type_rules import as_edited, assign_types, type_rules
from orrl.caselog.tables.labels import first_label, label_key
from orrl.caselog.tables.table import read_table, simplified
from orrl.caselog.tables.timing import DAY
from orrl.errors import InputError, suggestion
from orrl.scenario import URGENCIES, ListedCase, Scenario
from orrl.scenario.dated import pattern_on
from orrl.scenario.fields import clock_minutes
from orrl.scenario.provenance import LogReading
from orrl.scenario.sections import Surgeon
from orrl.sim import ELECTIVE

NIGHT_BEFORE = 240  # minutes before the day within which a booking is early, and not next day's


def name_place(given: str, names: Sequence[str]) -> int:
    """A name's place among these, or -1."""
    if given in names:
        return list(names).index(given)
    for key in (label_key, lambda name: simplified(name.removesuffix(".0"))):
        alike = [place for place, name in enumerate(names) if key(name) == key(given) != ""]
        if len(alike) == 1:
            return alike[0]
    return -1


def _places(given: pd.Series, names: Iterable[str]) -> pd.Series:
    return given.map(partial(name_place, names=list(names)))


class DayList:
    """A list's `cases`, with `notes` on how it was read. `cautions` are those that affect a plan.

    With `may_extend`, a calibrated `scenario` gains the list's new surgeons, and each of its rooms
    is allowed the types that are booked in it. A waiting list comes with the `booked` one. Its
    dates are ignored, and so are its cases that are booked already. The rows numbered in `without`
    are `set_aside`.
    """

    def __init__(
        self,
        path: Path,
        scenario: Scenario,
        sheet: str | None = None,
        encoding: str | None = None,
        *,
        flags: LogReading | None = None,
        day: date | None = None,
        if_several: date | None = None,
        suite_files: SuiteFiles | None = None,
        may_extend: bool = False,
        booked: "DayList | None" = None,
        without: Collection[int] = (),
    ) -> None:
        self._path, self.scenario, self._suite_files = path, scenario, suite_files or SuiteFiles()
        self._may_extend = may_extend and scenario.log is not None
        flags, log = flags or LogReading(), scenario.log or LogReading()
        table = read_table(path, sheet, encoding)
        columns = list_columns(table, scenario, flags.columns)
        self._is_own, self.unused = columns.is_own, columns.unused
        self._new_surgeons: dict[str, str] = dict(booked._new_surgeons) if booked else {}
        for role in ("date", "booked_start") if booked else ():
            columns.chosen.pop(role, None)
        remembered = {
            "urgency": log.urgency | flags.urgency,
            "found_dates": log.dates or log.found_dates,
        }
        kinds = [kind for kind in scenario.types.values() if kind.urgency == "elective"]
        if not kinds:
            raise InputError(f"{scenario.name}: it has no elective type, so it takes no list.")
        usual = float(np.median([kind.usual_booking for kind in kinds]))
        rows = ListRows(
            table, columns, flags.model_copy(update=remembered), usual, day, if_several, without
        )
        self.set_aside, self.has_references = rows.set_aside, "case" in columns.chosen
        self.has_urgencies, urgent = (
            "urgency" in columns.chosen,
            rows.cases[rows.cases["urgency"] != ELECTIVE],
        )
        self.urgencies = {
            case: URGENCIES[n] for case, n in zip(urgent["case"], urgent["urgency"], strict=True)
        }
        self.date, self.cautions = rows.date, list(self._suite_files.warnings)
        rules = [rule.in_log for rule in type_rules(scenario).values() if rule.urgency == ELECTIVE]
        # The services that have an elective type, and whether some type takes all the rest.
        self._services = list(dict.fromkeys(group for rule in rules for group in rule.groups))
        self._takes_others = any(not rule.groups for rule in rules)
        self.cases = self._listed(rows.cases)
        named = first_label(rows.cases, "procedure_text", "procedure")
        self.procedures: dict[str, str] = dict(zip(rows.cases["case"], named, strict=True))
        self.notes = [*rows.notes, *self.cautions]
        if booked and "case" not in columns.chosen:
            self.cases = [replace(case, label=f"waiting {case.label}") for case in self.cases]
        elif booked and (twice := booked.procedures.keys() & self.procedures):
            self.cases = [case for case in self.cases if case.label not in twice]
            self.notes.append(f"Left out as booked already: {len(twice):,} cases.")
        if columns.actual:
            self.notes.append(f"What really happened is never used: {', '.join(columns.actual)}.")
            if not {"booked_start", "fixed_start"} & columns.chosen.keys():
                self.notes.append("If one is the booked time, add --column booked_start=NAME.")
        if columns.unused:
            self.notes.append(f"Columns neither used nor kept: {', '.join(columns.unused)}.")

    def shut_on(self, day: date | None) -> tuple[int, ...]:
        """The rooms that are not staffed on that day of the week, and have no case on the list."""
        booked = {room for case in self.cases for room in (case.room, case.booked_room)}
        return tuple(r for r in pattern_on(self.scenario, day).shut if r not in booked)

    def _listed(self, cases: pd.DataFrame) -> list[ListedCase]:
        if key := self._suite_files.key:
            cases = without_names(cases, cases["surgeon"], key, labels_of(self.scenario))
        cases = cases.assign(is_service=_places(cases["group"], self._services) >= 0)
        cases = self._electives(cases)
        places = {"type": self._named_types(cases)}
        cases = cases.assign(room=first_label(cases, "booked_room", "room"))
        for role in ("room", "fixed_room"):
            places[role] = _places(cases[role], self.scenario.room_names)
        self._refuse_unknown(cases, places)
        cases, surgeons = self._with_surgeons(cases)
        expected = self._expected(cases, places["type"])
        sized = cases.assign(expected=expected.fillna(cases["booked_minutes"]))
        by_length = assign_types(sized, type_rules(self.scenario))
        types = places["type"].where(places["type"] >= 0, by_length)
        expected = as_edited(expected, types, self.scenario)
        booked_rooms = self._booked_rooms(places["room"], types)
        scenario, dawn = self.scenario, clock_minutes(self.scenario.day.start)
        since_dawn = (cases["booked_start"] - dawn + NIGHT_BEFORE) % DAY - NIGHT_BEFORE
        since_dawn[since_dawn + DAY < scenario.day.length_minutes] += DAY
        earliest, deadline = (
            ((cases[role] - dawn + NIGHT_BEFORE) % DAY - NIGHT_BEFORE).clip(0)
            / scenario.day.slot_minutes
            for role in ("not_before", "finish_by")
        )
        if len(wrong := cases.index[deadline <= earliest.fillna(0)]):
            raise refusal(
                self._path, wrong, "it must finish before it may start. Correct its times"
            )
        since_dawn = self._with_followers(cases, since_dawn, types, booked_rooms)
        return [
            ListedCase(
                int(types[row]),
                int(surgeons[row]),
                _or_none(cases["booked_minutes"][row]),
                int(places["fixed_room"][row]),
                -1 if math.isnan(start) else scenario.to_slots((round(start) - dawn) % DAY),
                cases["case"][row],
                _or_none(round(expected[row], 1)),
                int(booked_rooms[row]),
                _or_none(since_dawn[row] / scenario.day.slot_minutes),
                int(np.nan_to_num(np.ceil(earliest[row]), nan=-1)),
                int(np.nan_to_num(deadline[row], nan=-1)),
            )
            for row, start in cases["fixed_start"].items()
        ]

    def _with_followers(
        self, cases: pd.DataFrame, times: pd.Series, types: pd.Series, rooms: pd.Series
    ) -> pd.Series:
        """A case that is to follow needs a time only if a later row of its room has one."""
        kinds = list(self.scenario.types.values())
        turnovers = types.map(lambda kind: kinds[kind].turnover_minutes)
        lengths = cases["booked_minutes"].fillna(types.map(lambda kind: kinds[kind].duration.mean))
        runs = [rooms, times.notna().groupby(rooms).cumsum()]
        ahead = (lengths + turnovers).groupby(runs).cumsum() - lengths - turnovers
        following = times.groupby(rooms).ffill() + ahead
        return times.fillna(
            following.where(cases["follows"] & times.groupby(rooms).bfill().notna())
        )

    def _electives(self, cases: pd.DataFrame) -> pd.DataFrame:
        """An urgent case is planned with the electives only if it has a booked time like theirs."""
        has_type = cases["is_service"] | self._takes_others
        unplanned = (cases["urgency"] != ELECTIVE) & ~(cases["booked_start"].notna() & has_type)
        if unplanned.all():
            problem = "no case is an elective, so nothing can be planned"
            raise refusal(self._path, cases.index, problem)
        if unplanned.any():
            self.cautions.append(
                f"Left out as urgent: {row_numbers(cases.index[unplanned])}. The forecast allows "
                "for the usual arrivals. Record each at the desk when it comes."
            )
        return cases[~unplanned].assign(urgency=ELECTIVE)

    def _named_types(self, cases: pd.DataFrame) -> pd.Series:
        """-1 where a row gives a service, which its length then sorts into a type."""
        types = _places(cases["group"], self.scenario.types)
        is_elective = np.array([k.urgency == "elective" for k in self.scenario.types.values()])
        if len(wrong := cases["group"][(types >= 0) & ~is_elective[types] & ~cases["is_service"]]):
            problem = f"'{wrong.iloc[0]}' is not an elective type. A list holds only electives"
            raise refusal(self._path, wrong.index, problem)
        return types.where(is_elective[types], -1)

    def _refuse_unknown(self, cases: pd.DataFrame, places: dict[str, pd.Series]) -> None:
        """One message for all that the scenario lacks, since that may mean another suite."""
        scenario, services = self.scenario, self._services
        strange = ~cases["is_service"] & (places["type"] < 0)
        if self._takes_others and not self._is_own and (not services or strange.mean() <= 0.5):
            if services and strange.any():
                self.cautions.append(
                    "The scenario has no type for the service in "
                    f"{row_numbers(cases.index[strange])}, so it gets the type for rare services."
                )
            strange &= False
        if len(blank := cases.index[strange & (cases["group"] == "")]):
            raise refusal(self._path, blank, "the type is missing. Fill it in, or remove the row")
        what, choices = ("type", [*scenario.types]) if self._is_own else ("service", services)
        faults = [(what, cases["group"][strange], choices)]
        for role in ("room", "fixed_room"):
            unknown = (cases[role] != "") & (places[role] < 0)
            faults.append(("room", cases[role][unknown], scenario.room_names))
        if not scenario.log and (self._is_own or scenario.surgeons):
            names = list(scenario.surgeons)
            unknown = (cases["surgeon"] != "") & (_places(cases["surgeon"], names) < 0)
            faults.append(("surgeon", cases["surgeon"][unknown], names))
        lines = [
            f"{row_numbers(found.index)}: unknown {what} "
            f"{', '.join(repr(name) for name in found.unique()[:5])}. "
            f"{suggestion(found.iloc[0], known)}"
            for what, found, known in faults
            if len(found)
        ]
        if lines:
            cure = "Correct the list, or add what is new to the scenario."
            if max(len(found) for _, found, _ in faults) > len(cases) / 2:
                cure = f"If this list is not for {scenario.name}, name its suite with --scenario."
            if any(what == "room" and len(found) for what, found, _ in faults) and not self._is_own:
                cure += " To plan it without its rooms, add --column room= --column booked_room=."
            by_row = {
                number: f"unknown {what} '{name}'. {suggestion(name, known)}"
                for what, found, known in faults
                for number, name in found.items()
            }
            raise BadRows(f"{self._path}, {' Also '.join(lines)} {cure}", by_row)

    def _with_surgeons(self, cases: pd.DataFrame) -> tuple[pd.DataFrame, pd.Series]:
        """The cases with their surgeons' pseudonyms, and those surgeons' places in the scenario."""
        scenario, names = self.scenario, [name for name in cases["surgeon"].unique() if name]
        known = self._suite_files.pseudonyms(names, scenario)
        cases = cases.assign(pseudonym=[known.get(name, "") for name in cases["surgeon"]])
        called = {n: n if n in scenario.surgeons else known[n] or n for n in names}
        new = [n for n in names if not known[n] and name_place(n, list(scenario.surgeons)) < 0]
        if new and (scenario.surgeons or self._suite_files.key):
            self.cautions.append(
                f"{len(new)} of {len(names)} surgeons were not matched "
                f"({row_numbers(cases.index[cases['surgeon'].isin(new)])}). Their cases take "
                "their service's lengths."
                + " To match them, calibrate again, which writes a key."
                * (not (scenario.log and scenario.log.key))
            )
        if self._may_extend and scenario.surgeons:
            for name in new:
                called[name] = self._new_surgeons.setdefault(
                    name, f"new {len(self._new_surgeons) + 1}"
                )
            # Calibration leaves out a surgeon who works in two rooms at once, and no case waits.
            added = {
                called[name]: Surgeon()
                for name in new
                if name_place(called[name], list(scenario.surgeons)) < 0
            }
            self.scenario = scenario.model_copy(update={"surgeons": scenario.surgeons | added})
        surgeons = list(self.scenario.surgeons)
        return cases, cases["surgeon"].map(lambda name: name_place(called.get(name, ""), surgeons))

    def _expected(self, cases: pd.DataFrame, types: pd.Series) -> pd.Series:
        """A row that gives only a type such as "general long" takes that type's own length."""
        if (model := self._suite_files.model) is None:
            return cases["booked_minutes"] * np.nan
        services = [(*rule.in_log.groups, "")[0] for rule in type_rules(self.scenario).values()]
        group = cases["group"].where(types < 0, np.array(services, object)[types])
        is_service = group.map(label_key) == cases["group"].map(label_key)
        says_more = is_service | cases["booked_minutes"].notna() | (cases["procedure"] != "")
        return model.predict(cases.assign(group=group))["mean"].where(says_more)

    def _booked_rooms(self, rooms: pd.Series, types: pd.Series) -> pd.Series:
        names, table = list(self.scenario.types), dict(self.scenario.room_table)
        unusual = [
            row
            for row, room in rooms.items()
            if room >= 0 and room not in self.scenario.rooms_for(names[types[row]])
        ]
        if not unusual:
            return rooms
        said = f"In the scenario, the booked room does not take the type in {row_numbers(unusual)}."
        if not self._may_extend:
            self.cautions.append(f"{said} Each of those cases is planned in a room that does.")
            return rooms.mask(rooms.index.isin(unusual), -1)
        for row in unusual:
            name = self.scenario.room_names[rooms[row]]
            takes = (*(table[name].types or ()), names[types[row]])
            table[name] = table[name].model_copy(update={"types": takes})
        self.scenario = self.scenario.model_copy(update={"rooms": table})
        self.cautions.append(f"{said} For this day, the booking is taken to be right.")
        return rooms


def _or_none(value: float) -> float | None:
    return None if math.isnan(value) else round(float(value), 3)
