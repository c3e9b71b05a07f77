"""What a limit bounds: the mean of a measure or its worst days, over all cases or one type's."""

import math
import re
from functools import cache
from typing import NamedTuple

import numpy as np

from orrl.errors import InputError, suggestion
from orrl.measures import MEASURES, Played, measure_in_minutes
from orrl.measures.day import Total
from orrl.measures.tally import Count
from orrl.scenario import URGENCIES, Scenario
from orrl.sim import Simulator, build_suite


class Limitable(NamedTuple):
    unit: str  # of the limit
    charged_for: str
    total: str  # the measure that training charges for, as it builds up
    needs: tuple[str, ...] = URGENCIES  # a type of one of these urgencies
    per: Count | None = None  # the cases that a day's total is divided among, if any


_WAIT, _CASE = ("minutes", "an hour of waiting"), ("a day", "a case")
_ELECTIVE = ("elective",)
LIMITABLE = {
    "urgent_wait": Limitable(*_WAIT, "urgent_waiting", ("urgent",), Count.came),
    "emergency_wait": Limitable(*_WAIT, "emergency_waiting", ("emergency",), Count.came),
    "elective_wait": Limitable(*_WAIT, "elective_lateness", _ELECTIVE, Count.came),
    "delay": Limitable("minutes", "an hour from plan", "total_delay", per=Count.came),
    "overtime": Limitable("minutes a day", "an hour", "overtime"),
    "electives_put_off": Limitable(*_CASE, "electives_put_off", _ELECTIVE),
    "moved": Limitable(*_CASE, "moved", _ELECTIVE),
    "first_cases_on_time": Limitable(
        "share", "a late start", "late_first_cases", _ELECTIVE, Count.first_cases
    ),
    "emergencies_unserved": Limitable(*_CASE, "emergencies_unserved", ("emergency",)),
    "nonelectives_unserved": Limitable(*_CASE, "nonelectives_unserved", ("urgent", "emergency")),
}

LEVELS = range(50, 100)
DAYS_IN_A_TAIL = 20  # fewer cannot judge it
_TAIL = re.compile(r"(p|cvar)(\d{1,6}(?:\.\d+)?)", re.IGNORECASE)
_TAILS = "Write pNN for a percentile, or cvarNN for the mean beyond it, with NN from 50 to 99."


class Limited(NamedTuple):
    measure: str
    type: str | None = None
    tail: str | None = None  # "p" or "cvar"
    level: int = 0  # the percentile at which the worst days begin

    @property
    def name(self) -> str:
        of_type = "" if self.type is None else f"@{self.type}"
        return self.measure + of_type + (f":{self.tail}{self.level}" if self.tail else "")

    @property
    def about(self) -> Limitable:
        return LIMITABLE[self.measure]

    @property
    def is_minimum(self) -> bool:
        return MEASURES[self.measure].more_is_better

    @property
    def is_time(self) -> bool:
        return MEASURES[self.measure].is_time

    @property
    def total(self) -> Total | None:
        """None for overtime, which belongs to rooms and not to cases."""
        of = MEASURES[self.about.total].of
        return of if isinstance(of, Total) else None

    def types(self, scenario: Scenario) -> np.ndarray:
        """Whether each of a scenario's types counts."""
        needs, kinds = self.about.needs, scenario.types.items()
        return np.array([self.type in (None, n) and kind.urgency in needs for n, kind in kinds])

    def by_day(self, scenario: Scenario, played: Simulator) -> np.ndarray:
        """In the limit's units. NaN for a day that had no case to measure."""
        types, among = self.types(scenario), None
        if self.type is not None:
            among = np.append(types, False)[played.days.cases["type"]]
        days = measure_in_minutes(Played(played, among=among), [self.measure])
        return days[self.measure] * (1 if types.any() else math.nan)

    def over(self, days: np.ndarray) -> float:
        """The one figure that the limit bounds."""
        sign = -1 if self.is_minimum else 1
        known = np.sort(sign * days[~np.isnan(days)])
        if not len(known):
            return math.nan
        if self.tail == "p":
            return sign * float(np.percentile(known, self.level))
        return sign * float(known[len(known) * self.level // 100 :].mean())

    def days_needed(self, scenario: Scenario) -> int:
        """To judge it. A mean wait exists only on the days that have such a case."""
        types = self.types(scenario)
        if not (self.tail and types.any()):
            return 1
        kinds = build_suite(scenario).types[types]
        comes = np.where(kinds["urgency"], kinds["arrivals"], kinds["usual_count"])
        share = -math.expm1(-(comes / kinds["batch_size"].clip(1)).sum())
        days = math.ceil(100 * DAYS_IN_A_TAIL / (100 - self.level))
        return days if self.about.per is None else 10 * round(days / max(share, 1e-6) / 10)


@cache
def limited_by(name: str) -> Limited:
    """From MEASURE, then @TYPE and :TAIL in either order."""
    head, at, kind = (part.strip() for part in name.partition("@"))
    measure, colon, tail = (part.strip() for part in head.partition(":"))
    if measure not in LIMITABLE:
        hint = suggestion(measure, LIMITABLE)
        known = "" if hint.startswith("Choose") else f" The measures are {', '.join(LIMITABLE)}."
        raise InputError(f"limit: there is no measure '{measure}'. {hint}{known}")
    if not colon and ":" in kind and _TAIL.fullmatch(kind.rpartition(":")[2].strip()):
        kind, colon, tail = (part.strip() for part in kind.rpartition(":"))
    if not colon:
        return Limited(measure, kind if at else None)
    found = _TAIL.fullmatch(tail)
    if not found or float(found[2]) not in LEVELS:
        raise InputError(f"limit: '{tail}' in {name} is not one of the choices. {_TAILS}")
    return Limited(measure, kind if at else None, found[1].lower(), int(float(found[2])))


def require_measurable(limited: Limited, scenarios: list[Scenario]) -> None:
    needs, name = " or ".join(limited.about.needs), scenarios[0].name
    whole = limited._replace(type=None)
    choices = list(
        dict.fromkeys(
            kind
            for scenario in scenarios
            for kind, counts in zip(scenario.types, whole.types(scenario), strict=True)
            if counts
        )
    )
    if not choices:
        raise InputError(
            f"limit: '{name}' has no {needs} cases, so {limited.name} measures nothing. "
            "Leave it out."
        )
    if limited.type is not None and limited.total is None:
        raise InputError(
            f"limit: {limited.measure} belongs to rooms, not to a type. Leave out @{limited.type}."
        )
    if limited.type is not None and limited.type not in choices:
        raise InputError(
            f"limit: '{name}' has no {needs} type '{limited.type}', which {limited.name} needs. "
            f"Choose from: {', '.join(choices[:64])}."
        )
