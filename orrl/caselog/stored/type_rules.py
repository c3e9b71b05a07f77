"""Which of a scenario's types a logged or listed case belongs to."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from orrl.caselog.tables.labels import label_key
from orrl.scenario import URGENCIES, Scenario
from orrl.scenario.provenance import InLog


class TypeRule(NamedTuple):
    urgency: int
    in_log: InLog


def type_rules(scenario: Scenario) -> dict[str, TypeRule]:
    """A type written by hand stands for the group of its own name."""
    return {
        name: TypeRule(URGENCIES.index(kind.urgency), kind.in_log or InLog(groups=(name,)))
        for name, kind in scenario.types.items()
    }


def assign_types(cases: pd.DataFrame, rules: Mapping[str, TypeRule]) -> pd.Series:
    """Each case's place in `rules`. One that fits none gets the first of the nearest urgency."""
    listed = list(rules.values())
    keys = [{label_key(group) for group in rule.in_log.groups} for rule in listed]
    types = np.zeros(len(cases), int)
    expected = cases["expected"].fillna(0).to_numpy()
    for (urgency, group), rows in cases.groupby(["urgency", "group"]).indices.items():
        level = min({rule.urgency for rule in listed}, key=lambda n: (abs(n - urgency), -n))
        alike = [n for n, rule in enumerate(listed) if rule.urgency == level]
        fitting = (
            [n for n in alike if label_key(group) in keys[n]]
            or [n for n in alike if not keys[n]]
            or [n for n in alike if keys[n] == keys[alike[0]]]
        )
        shortest, *longer = sorted(fitting, key=lambda n: listed[n].in_log.expected_over_minutes)
        types[rows] = shortest
        for n in longer:
            types[rows[expected[rows] > listed[n].in_log.expected_over_minutes]] = n
    return pd.Series(types, cases.index)


def as_edited(forecast: pd.Series, types: pd.Series, scenario: Scenario) -> pd.Series:
    """Forecasts follow a type's mean length, if someone has changed that since the calibration."""
    times = np.ones(len(scenario.types))
    for number, kind in enumerate(scenario.types.values()):
        if kind.in_log and kind.in_log.mean_minutes:
            times[number] = kind.duration.mean / kind.in_log.mean_minutes
    return (forecast * np.round(times, 3)[types]).clip(1, 1440)
