"""What a day of the week and a month change: which rooms are staffed, and how long lists are."""

from datetime import date
from typing import NamedTuple

import numpy as np

from orrl.scenario.description import Description
from orrl.scenario.sections import MONTHS, WEEKDAYS, Weekday


class DayPattern(NamedTuple):
    counts: np.ndarray  # expected electives of each type
    shut: tuple[int, ...]  # rooms


def _pattern(scenario: Description, weekday: Weekday | None, season: float) -> DayPattern:
    weekday = weekday or Weekday()
    counts = [k.cases_a_day * weekday.cases_times.get(n, 1) for n, k in scenario.types.items()]
    shut = (n for n, name in enumerate(scenario.room_names) if name in weekday.shut)
    return DayPattern(season * np.array(counts, float), tuple(shut))


def pattern_on(scenario: Description, day: date | None) -> DayPattern:
    """That of the average day, if the date is unknown."""
    if day is None:
        return _pattern(scenario, None, 1)
    seasons = scenario.lists.by_month if scenario.lists else {}
    weekday = scenario.weekdays.get(WEEKDAYS[day.weekday()])
    return _pattern(scenario, weekday, seasons.get(MONTHS[day.month - 1], 1))


def draw_pattern(scenario: Description, rng: np.random.Generator) -> DayPattern:
    """That of any working day. A scenario without patterns uses no random number."""
    weekdays = list(scenario.weekdays.values())
    weekday = weekdays[rng.integers(len(weekdays))] if weekdays else None
    seasons = scenario.lists.by_month if scenario.lists else {}
    season = seasons.get(MONTHS[rng.integers(len(MONTHS))], 1) if seasons else 1
    return _pattern(scenario, weekday, season)
