"""Checking that the chosen columns give plausible cases, and trying others if they do not."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import islice, pairwise
from typing import NamedTuple

from orrl.caselog.logs.cases import Reading, filled_down, read_cases
from orrl.caselog.logs.rows import FAULTY, overlaps
from orrl.caselog.tables.columns import Chooser
from orrl.caselog.tables.questions import Ask, Choice, Question, column_choice, flags
from orrl.caselog.tables.vocabulary import ACTUAL_ROLES, LOOSELY, is_planned, rank
from orrl.errors import InputError
from orrl.scenario.provenance import LogReading

TRIAL_ROWS, MOST_TRIALS = 20_000, 12
FEWEST_TO_JUDGE = 20
SHORTEST_MEDIAN = 10  # minutes
MOST_OVERLAPS, DEEP_OVERLAP = 0.1, 20  # a share of cases; minutes, more than a shared induction
MOST_SITES = 6
THIN_DAY = 1.5  # cases
INDUCTION = 30  # minutes: a median case that is shorter may be only a part of one
TOO_EXACT = 5  # minutes: no booking comes this close on four cases in five
BOOKINGS = ("booked_start", "booked_end", "booked_minutes")


class Symptom(NamedTuple):
    """A sign that the log was read with the wrong columns."""

    text: str
    roles: tuple[str, ...]  # whose columns may be at fault
    confirmed_by: tuple[str, ...] = ()  # roles that, once given by a flag, make it a warning


def _unusable(read: Reading) -> Symptom | None:
    faulty = read.left_out[read.left_out["reason"].isin(FAULTY)]
    if len(faulty) <= len(read.cases) and len(read.cases):
        return None
    faulty = faulty if len(faulty) else read.left_out
    commonest = faulty["detail"].mode()[0]
    row = faulty.index[faulty["detail"] == commonest][0]
    return Symptom(
        f"{len(faulty):,} of {len(read.table.cells):,} rows cannot be used. The commonest reason, "
        f"as in row {row}, is: {commonest}",
        ("date",) if "date" in commonest else ACTUAL_ROLES,
    )


def _is_date_a_guess(read: Reading) -> bool:
    place = rank("date", read.columns["date"]) if "date" in read.columns else 0
    return place is None or place > LOOSELY - 1


def symptom_in(read: Reading) -> Symptom | None:
    cases = read.cases
    if (symptom := _unusable(read)) or len(cases) < FEWEST_TO_JUDGE:
        return symptom
    if (middle := cases["duration"].median()) < SHORTEST_MEDIAN:
        text = f"the median case takes {middle:.3g} minutes, which is too short for an operation"
        return Symptom(text, ACTUAL_ROLES, ACTUAL_ROLES)
    is_thin = len(cases) >= 3 * FEWEST_TO_JUDGE and _cases_a_day(read) < THIN_DAY
    if is_thin and _is_date_a_guess(read):
        text = f"the cases fall on {cases['day'].nunique():,} days, hardly two on the same one"
        return Symptom(text, ("date",), ("date",))
    clashes = overlaps(cases, "room", DEEP_OVERLAP)
    if clashes.mean() > MOST_OVERLAPS:
        return Symptom(
            f"{clashes.sum():,} of {len(cases):,} cases start well before their room is free, as "
            f"in row {clashes.idxmax()}",
            ("date", "room", "site", *ACTUAL_ROLES),
            ("room",),
        )
    return None


def _other_columns(chooser: Chooser, roles: tuple[str, ...]) -> Iterator[dict[str, str]]:
    """Changes to the choice, by role. The likelier come first."""
    if "date" in roles:
        yield from ({"date": name} for name in chooser.able("date"))
    if "room" in roles:
        yield from ({"room": name} for name in chooser.ranked("room"))
    if "site" in roles:
        cells, labels = chooser.table.cells, chooser.label_columns()
        yield from ({"site": name} for name in labels if cells[name].nunique() <= MOST_SITES)
    if "start" in roles:
        clocks = [name for name in chooser.able("clock") if not is_planned(name)]
        named = [
            (place, start, end)
            for start in clocks
            for end in clocks
            if (place := rank("start", start)) is not None and place == rank("end", end)
        ]
        for start, end in dict.fromkeys([*(pair[1:] for pair in sorted(named)), *pairwise(clocks)]):
            yield {"start": start, "end": end, "duration": ""}
        yield from ({"duration": name, "end": ""} for name in chooser.ranked("duration"))


def _is_named_so(change: Mapping[str, str]) -> bool:
    return all(rank(role, name) is not None for role, name in change.items() if name)


def _on_the_quarter(read: Reading) -> float:
    """The share of cases that start and end on a quarter of an hour, as bookings do."""
    return float(((read.cases[["start", "duration"]] % 15) == 0).all(axis=1).mean())


def _hindsight_in_bookings(read: Reading) -> str | None:
    """People book round minutes, and miss. Times that do neither were recorded, not booked."""
    cases = read.cases
    if any(is_planned(read.columns.get(role, "")) for role in ACTUAL_ROLES):
        return None
    for booked, actual in (("booked_start", "start"), ("booked_minutes", "duration")):
        error = (cases[booked] - cases[actual]).dropna()
        is_round = (cases[booked].dropna() % 5 == 0).mean() > 0.5
        is_steady = (error - error.median()).abs().quantile(0.8) <= TOO_EXACT
        if len(error) >= FEWEST_TO_JUDGE and not is_round and is_steady:
            return "are not on round minutes, and follow what happened to within a few minutes"
    lead = (cases["booked_start"] - cases["start"]).dropna()
    spare = (cases["duration"] - cases["booked_minutes"] - lead).dropna()
    if len(spare) >= FEWEST_TO_JUDGE and ((lead[spare.index] > 0) & (spare >= 0)).mean() > 0.9:
        return "always lie inside the patient's stay, as incision and closure do"
    return None


def _cases_a_day(read: Reading) -> float:
    return len(read.cases) / max(1, read.cases["day"].nunique())


class CheckedReading:
    """The reading that holds up, with `warnings` about it. Raises Question if none does."""

    def __init__(self, chooser: Chooser, reading: LogReading) -> None:
        self._chooser, self._reading, self._table = chooser, reading, chooser.table
        self.warnings: list[str] = []
        self.read = self._with({})
        filled = filled_down(self._table, self.read.columns, ("date", "room"))
        if filled and self._fills_soundly(trial := read_cases(filled, self.read.columns, reading)):
            self._table, self.read = filled, trial
        if symptom := symptom_in(self.read):
            self._settle(symptom)
        elif len(self.read.cases) >= FEWEST_TO_JUDGE:
            self._prefer_a_better_column()
        if len(self.read.cases) >= FEWEST_TO_JUDGE and (sign := _hindsight_in_bookings(self.read)):
            self._drop_bookings(sign)

    def _drop_bookings(self, sign: str) -> None:
        booked = {role: self.read.columns[role] for role in BOOKINGS if role in self.read.columns}
        said = f"The bookings in {', '.join(map(repr, booked.values()))} {sign}, so they seem to "
        said += "have been entered afterwards."
        is_ahead = (self.read.cases["booked_start"] - self.read.cases["start"]).median() < 0
        if is_ahead or self._reading.columns.keys() & booked:  # so they may be real after all
            self.warnings.append(f"{said} A forecast that uses them will look better than it is.")
            return
        self.warnings.append(f"{said} They are not used. If they are real, add {flags(booked)}.")
        self._adopt(dict.fromkeys(booked, ""), sign)

    def _with(self, change: Mapping[str, str], most_rows: int | None = None) -> Reading:
        columns = {role: n for role, n in {**self._chooser.columns.chosen, **change}.items() if n}
        table = self._table.rows(self._table.cells.index[:most_rows]) if most_rows else self._table
        return read_cases(table, columns, self._reading)

    def _fills_soundly(self, read: Reading) -> bool:
        """Filling down rooms that were really unknown would make their cases overlap."""
        name = read.columns.get("room")
        rooms_are_new = name and read.table.cells[name].count() > self._table.cells[name].count()
        if rooms_are_new and read.cases["start"].isna().all():
            return False
        return not symptom_in(read) and overlaps(read.cases, "room").mean() < 0.03

    def _sound(self, roles: tuple[str, ...]) -> Iterator[tuple[dict[str, str], Reading]]:
        """The other choices that show no symptom, and go against no flag."""
        given = self._reading.columns.keys()
        changes = (one for one in _other_columns(self._chooser, roles) if given.isdisjoint(one))
        for change in islice(changes, MOST_TRIALS):
            with suppress(InputError):
                trial = self._with(change, TRIAL_ROWS)
                # Dates of birth or of booking overlap nowhere either, but make no lists.
                if not symptom_in(trial) and ("date" not in change or _cases_a_day(trial) >= 2):
                    yield change, trial

    def _adopt(self, change: Mapping[str, str], why: str) -> None:
        for role, name in change.items():
            if name:
                before = self._chooser.chosen.get(role)
                instead = f"with '{before}'" if before else "without it"
                self._chooser.notes[role] = f"{instead}, {why}"
        self.read = self._with(change)
        self._chooser.chosen |= change

    def _settle(self, symptom: Symptom) -> None:
        if self._reading.columns.keys() & symptom.confirmed_by:
            cures = (f" With {flags(c)}, it makes sense." for c, _ in self._sound(symptom.roles))
            self.warnings.append(f"The columns are as given, but {symptom.text}.{next(cures, '')}")
            return
        sound = [change for change, _ in self._sound(symptom.roles)]
        sure = [change for change in sound if _is_named_so(change)]
        if len(sound) == 1 and "date" in sound[0]:
            sure = sound
        if sure:
            self._adopt(sure[0], symptom.text)
        elif self._reading.held_out_from and symptom.confirmed_by:
            self.warnings.append(f"The log is read as at its calibration, but {symptom.text}.")
        else:
            raise self._question(symptom, sound)

    def _question(self, symptom: Symptom, sound: list[dict[str, str]]) -> Question:
        columns, cells = self.read.columns, self._table.cells
        kept = {role: columns[role] for role in symptom.confirmed_by if role in columns}

        def choice(change: Mapping[str, str], about: str = "") -> Choice:
            parts = {role: column_choice(cells, role, name) for role, name in change.items()}
            shown = "; ".join(f"{role}: {part.shown}" for role, part in parts.items())
            return Choice(sum((part.flags for part in parts.values()), ()), about + shown)

        used = ", ".join(f"{role}='{name}'" for role, name in columns.items())
        lines = [
            f"{self._table.path}: {symptom.text}. Check the columns ({used}) and their unit; "
            "--column and --unit set them.",
            *(f"With {flags(change)}, the log makes sense." for change in sound[:3]),
        ]
        choices = [choice(change) for change in sound]
        if kept:
            lines.append(f"If it is right as it is, add {flags(kept)}.")
            choices.append(choice(kept, "It is right as it is. "))
        asks = [Ask("How should it be read?", choices)] if choices else []
        return Question(" ".join(lines), asks)

    def _prefer_a_better_column(self) -> None:
        """A reading can be possible and still wrong, which shows only beside a better one."""
        read = self.read
        if read.cases["start"].isna().all():
            for change, trial in self._sound(ACTUAL_ROLES):
                gaps = (trial.cases["duration"] - read.cases["duration"]).dropna()
                if "start" in change and (gaps.abs() <= 1).mean() > 0.9:
                    self._adopt(change, "these times give the same lengths")
                    return
        if "duration" not in read.columns and _on_the_quarter(read) > 0.95:
            for change, trial in self._sound(ACTUAL_ROLES):
                if "start" in change and _on_the_quarter(trial) < 0.5 and _is_named_so(change):
                    self._adopt(change, "every time is on a quarter of an hour, as bookings are")
                    return
        if len(read.left_out[read.left_out["reason"] == "missing"]) > 0.2 * len(read.cases):
            share = len(read.cases) / len(read.table.cells)
            for change, trial in self._sound(ACTUAL_ROLES):
                if len(trial.cases) / len(trial.table.cells) > share + 0.1:
                    self.warnings.append(f"Far fewer rows would be left out with {flags(change)}.")
                    return
        middle = read.cases["duration"].median()
        for change, trial in self._sound(ACTUAL_ROLES) if middle < INDUCTION else ():
            if _is_named_so(change) and trial.cases["duration"].median() > 2.5 * middle:
                self._adopt(change, f"the median case would take only {middle:.0f} minutes")
                return
        can_overlap = read.cases["room"].any() and read.cases["start"].notna().any()
        if "date" in read.columns and (can_overlap or _is_date_a_guess(read)):
            for change, trial in self._sound(("date",)):
                if _cases_a_day(trial) > 2 * _cases_a_day(self._with({}, TRIAL_ROWS)):
                    self._adopt(change, "the cases would be spread over many days, a few on each")
                    return
