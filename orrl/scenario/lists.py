"""A day's elective list, before it is planned."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from orrl.scenario.calendar import surgeon_calendar
from orrl.scenario.dated import DayPattern, draw_pattern
from orrl.scenario.habits import AsLogged
from orrl.scenario.model import Scenario
from orrl.scenario.sections import CaseType

BOOKING_STEP = 5  # minutes


@dataclass(frozen=True)
class ListedCase:
    """Indices count from 0, and -1 means none."""

    type: int
    surgeon: int = -1
    booked_minutes: float | None = None
    room: int = -1  # if fixed
    start: int = -1  # slot, if fixed
    label: str = ""
    expected_minutes: float | None = None  # its forecast mean length, which overrides the booking
    booked_room: int = -1  # where the hospital has it, and
    booked_slot: float | None = None  # its wheels-in there; a plan may change both
    earliest: int = -1  # the first slot in which it may start
    deadline: int = -1  # the slot by which it must end
    logged: AsLogged | None = None

    def scale(self, kind: CaseType) -> float:
        return length_scale(kind, self.booked_minutes, self.expected_minutes)

    def mean_minutes(self, kind: CaseType) -> float:
        return self.scale(kind) * kind.duration.mean


def length_scale(kind: CaseType, booked: float | None, expected: float | None) -> float:
    """How many times as long as its type's duration a case takes."""
    if expected:
        return expected / kind.duration.mean
    return booked / kind.usual_booking if booked else 1


def rooms_for_service(work: ArrayLike, most_a_room: float) -> np.ndarray:
    """How many rooms a service gets for its expected work, where the log names no rooms."""
    return np.ceil(np.divide(work, most_a_room)).astype(int)


def draw_list(
    scenario: Scenario, rng: np.random.Generator, pattern: DayPattern | None = None
) -> list[ListedCase]:
    """Draw the cases from the case mix, and deal each to its least busy surgeon."""
    kinds, names = list(scenario.types.values()), list(scenario.types)
    counts = (pattern or draw_pattern(scenario, rng)).counts
    if scenario.lists and counts.any():
        size = int(rng.normal(counts.sum(), scenario.lists.size_sd) + rng.random())
        size, shares = min(max(size, 0), scenario.most_electives), counts / counts.sum()
        steady = round(size * (1 - scenario.lists.mix_variation))
        counts = rng.multinomial(size - steady, shares)
        if steady:  # evenly spaced points give each type its share, rounded up or down
            points = (np.arange(steady) + rng.random()) / steady
            counts += np.histogram(points, np.r_[0, shares.cumsum()])[0]
    surgeons = list(scenario.surgeons.values())
    hours = surgeon_calendar(scenario).open_time
    # An absent surgeon is the last resort; the small draws break ties.
    load = np.array(
        [(1e6 if rng.random() >= one.presence else 0) + rng.random() / 100 for one in surgeons]
    )
    cases = []
    for index in sorted(range(len(kinds)), key=lambda index: -kinds[index].duration.mean):
        kind = kinds[index]
        able = [number for number, one in enumerate(surgeons) if names[index] in one.types]
        sigma = np.sqrt(np.log1p(kind.booked_spread**2))
        for _ in range(int(counts[index])):
            booked, surgeon = None, -1
            if kind.booked_spread:
                minutes = kind.usual_booking * rng.lognormal(-(sigma**2) / 2, sigma)
                booked = max(1, round(minutes / BOOKING_STEP)) * BOOKING_STEP
            if able:
                surgeon = min(able, key=lambda number: load[number])
                load[surgeon] += (booked or kind.duration.mean) / hours[surgeon]
            cases.append(ListedCase(index, surgeon, booked))
    return cases


def draw_day(
    scenario: Scenario, rng: np.random.Generator, pattern: DayPattern | None = None
) -> tuple[list[ListedCase], tuple[int, ...]]:
    """A list, and the rooms that are not staffed for it."""
    pattern = pattern or draw_pattern(scenario, rng)
    cases = draw_list(scenario, rng, pattern)
    if not (scenario.log and scenario.log.list_minutes):
        return cases, pattern.shut
    # The log named no rooms, so each service gets as many as its work usually took.
    kinds, work = list(scenario.types.values()), defaultdict[object, float](float)
    for case in cases:
        kind = kinds[case.type]
        minutes = case.mean_minutes(kind) + kind.turnover_minutes
        work[kind.in_log.groups if kind.in_log else case.type] += minutes
    needed = max(1, rooms_for_service([*work.values()], scenario.log.list_minutes).sum())
    spare = [room for room in range(scenario.room_count) if room not in pattern.shut][needed:]
    return cases, tuple(sorted((*pattern.shut, *spare)))
