"""Surgeons by pseudonym: S01 has the most electives."""

from collections.abc import Mapping

import pandas as pd

from orrl.scenario import Scenario
from orrl.scenario.consistency import MAX_SURGEONS
from orrl.sim import ELECTIVE

FEWEST_CASES = 5


def pseudonyms(fitted: pd.DataFrame) -> dict[int, str]:
    """By the surgeon's number in the log. The same cases give the same names."""
    numbers = fitted["surgeon"][(fitted["surgeon"] >= 0) & (fitted["urgency"] == ELECTIVE)]
    counts = numbers.value_counts().sort_index().sort_values(ascending=False, kind="stable")
    regular = counts.index[counts >= FEWEST_CASES][:MAX_SURGEONS]
    return {number: f"S{place:02}" for place, number in enumerate(regular, 1)}


def with_pseudonyms(cases: pd.DataFrame, names: Mapping[int, str]) -> pd.DataFrame:
    return cases.assign(pseudonym=[names.get(number, "") for number in cases["surgeon"]])


def with_places(cases: pd.DataFrame, scenario: Scenario) -> pd.DataFrame:
    """`surgeon` becomes a place among the scenario's surgeons, or -1."""
    places = {name: place for place, name in enumerate(scenario.surgeons)}
    return cases.assign(surgeon=[places.get(name, -1) for name in cases["pseudonym"]])
