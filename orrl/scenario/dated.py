"""What a day of the week and a month change: which rooms are staffed, and how long lists are."""

from datetime import date
from typing import NamedTuple

import numpy as np

from orrl.scenario.description import Description
from orrl.scenario.sections import MONTHS, WEEKDAYS, Weekday


class DayPattern(NamedTuple):
    counts: np.ndarray  # expected electives of each type
    shut: tuple[int, ...]  # rooms


def pattern_of(scenario: Description, name: str = "", season: float = 1) -> DayPattern:
    weekday = scenario.weekdays.get(name, Weekday())
    counts = [k.cases_a_day * weekday.cases_times.get(n, 1) for n, k in scenario.types.items()]
    shut = (n for n, name in enumerate(scenario.room_names) if name in weekday.shut)
    return DayPattern(season * np.array(counts, float), tuple(shut))


def pattern_on(scenario: Description, day: date | None) -> DayPattern:
    """If the date is unknown, an average day's. Only a room that is never staffed is shut."""
    if day is None:
        shut = [set(pattern_of(scenario, name).shut) for name in scenario.weekdays]
        is_a_week = len(shut) >= 5
        return pattern_of(scenario)._replace(
            shut=tuple(sorted(set.intersection(*shut))) if is_a_week else ()
        )
    seasons = scenario.lists.by_month if scenario.lists else {}
    return pattern_of(scenario, WEEKDAYS[day.weekday()], seasons.get(MONTHS[day.month - 1], 1))


def draw_pattern(scenario: Description, rng: np.random.Generator) -> DayPattern:
    """That of any working day. A scenario without patterns uses no random number."""
    weekdays = list(scenario.weekdays)
    weekday = weekdays[rng.integers(len(weekdays))] if weekdays else ""
    seasons = scenario.lists.by_month if scenario.lists else {}
    season = seasons.get(MONTHS[rng.integers(len(MONTHS))], 1) if seasons else 1
    return pattern_of(scenario, weekday, season)
