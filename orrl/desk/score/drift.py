"""Whether the suite has moved away from its scenario: in lengths, gaps, arrivals or case mix.

A difference must be both large enough to matter, and too large for chance. Chance is judged by
the scenario's own spread or by that between the days, whichever is wider.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from pydantic import BaseModel, Field

from orrl.desk.score.past import PastDay
from orrl.measures.day import LONGEST_TURNOVER
from orrl.scenario import Scenario
from orrl.scenario.dated import pattern_on

WINDOWS = (10, 30)  # the latest working days
FEWEST_DAYS, FEWEST_FOR_A_MIX = 5, 10
# In standard errors. Counts have longer tails than a sum of lengths, and there are many types.
BEYOND_CHANCE = {"lengths": 3.6, "gaps": 4.5, "arrivals": 4.5, "mix": 4.5}
MATTERS = {"lengths": 0.12, "gaps": 0.25, "arrivals": 0.30, "mix": 0.50}  # as a share
LEAST_GAP, LEAST_SHARE = 5, 0.08  # minutes, and of all electives
WILDEST = 3  # times a case's expected length; beyond that, a finish was probably forgotten


class Reading(NamedTuple):
    """One day's total of something, what the scenario expects of it, and its variance there."""

    seen: float
    expected: float
    variance: float


class Drift(BaseModel):
    what: str = Field(description="lengths, gaps, arrivals or mix.")
    days: int
    ratio: float = Field(description="Of what was seen to what the scenario expects.")
    is_stale: bool
    text: str


Readings = dict[tuple[str, str], Reading]  # by what drifts, and for the mix by type


def _lengths(past: PastDay) -> Reading:
    day, rows = past.day, []
    for case, came, ended in past.stays:
        kind, slot = day.scenario.types[day.type_names[case.type]], day.scenario.day.slot_minutes
        chances, expected = kind.duration.slot_chances(slot), day.expected_minutes(case)
        slots = np.arange(len(chances))
        spread = np.sqrt(chances @ (slots - chances @ slots) ** 2) * slot / kind.duration.mean
        rows.append((min(ended - came, WILDEST * expected), expected, (spread * expected) ** 2))
    return Reading(*np.sum(rows, axis=0))


def _gaps(past: PastDay) -> Reading | None:
    """The day's median, so that a wait for a surgeon or a bed does not count."""
    day, scenario, pairs = past.day, past.day.scenario, []
    for room, name in enumerate(day.room_names):
        delays = scenario.delays.get(name)
        for first, second in pairwise(stay for stay in past.stays if stay.case.room == room):
            kinds = (day.type_names[stay.case.type] for stay in (first, second))
            usual = scenario.setup_slots(*kinds) * scenario.day.slot_minutes
            gap = second.came - (first.case.left or first.ended)
            # A scenario's delays hold the waits for a booked time too. Without them, those go.
            is_due = second.case.due <= (first.case.left or first.ended)
            if 0 <= gap <= LONGEST_TURNOVER and (delays or is_due) and second.case.is_elective:
                pairs.append((gap, usual + (np.median(delays.later) if delays else 0)))
    if not pairs:
        return None
    gaps, usual = np.transpose(pairs)
    return Reading(usual.mean() + np.median(gaps - usual), usual.mean(), LEAST_GAP**2)


def _arrivals(past: PastDay, scenario: Scenario) -> Reading:
    batches = [kind.batch for kind in scenario.types.values() if kind.batch]
    singles = scenario.arrival_rates().sum()
    cases = (case for case in past.day.cases.values() if not case.is_elective)
    is_new = [past.log.clock.handover <= case.due < past.last_start for case in cases]
    return Reading(
        sum(is_new),
        singles + sum(batch.size * batch.chance_a_day for batch in batches),
        singles + sum(batch.size**2 * batch.chance_a_day for batch in batches),
    )


def readings(past: PastDay) -> Readings:
    """None are taken on a day with hardly a list, such as a Sunday."""
    scenario = past.log.kept.scenario
    done = Counter(stay.case.type_name for stay in past.stays if stay.case.is_elective)
    usual = pattern_on(scenario, past.date).counts
    if not (past.is_over and done and usual.sum() and 4 * done.total() >= usual.sum()):
        return {}
    found = {("lengths", ""): _lengths(past), ("arrivals", ""): _arrivals(past, scenario)}
    if gaps := _gaps(past):
        found["gaps", ""] = gaps
    for name, share in zip(scenario.types, usual / usual.sum(), strict=True):
        if share < 1:
            expected = share * done.total()
            found["mix", name] = Reading(done[name], expected, expected * (1 - share))
    return found


def _words(what: str, name: str, seen: float, expected: float, electives: float) -> str:
    match what:
        case "lengths":
            way = "longer" if seen > expected else "shorter"
            return f"cases were {abs(seen / expected - 1):.0%} {way} than expected"
        case "gaps":
            return f"gaps between cases were {seen:.0f} minutes, against an expected {expected:.0f}"
        case "arrivals":
            return f"{seen:.1f} urgent cases came a day, against an expected {expected:.1f}"
    shares = f"{seen / electives:.0%} of electives, against an expected {expected / electives:.0%}"
    return f"the type {name} made up {shares}"


def _drifts(days: Sequence[Readings]) -> Iterator[tuple[float, Drift]]:
    """Each with how far it is on the way to being stale, where 1 is there."""
    electives = np.mean(
        [sum(r.seen for (what, _), r in day.items() if what == "mix") for day in days]
    )
    for what, name in dict.fromkeys(key for day in days for key in day):
        rows = np.array([day[what, name] for day in days if (what, name) in day])
        seen, expected, variance = rows.mean(axis=0)
        if len(rows) < (FEWEST_FOR_A_MIX if what == "mix" else FEWEST_DAYS) or not seen + expected:
            continue
        # From one day to the next, so that the change itself does not pass for spread.
        between_days = np.mean(np.diff(rows[:, 0] - rows[:, 1]) ** 2) / 2
        error = np.sqrt(max(variance, between_days, 1e-9) / len(rows))
        least = {"gaps": LEAST_GAP, "mix": LEAST_SHARE * electives, "arrivals": 0.5}.get(what, 0)
        way = abs(seen - expected) / max(
            BEYOND_CHANCE[what] * error, MATTERS[what] * expected, least
        )
        said = _words(what, name, seen, expected, float(electives))
        yield (
            way,
            Drift(
                what=what,
                days=len(rows),
                ratio=round(seen / max(expected, 0.01), 3),
                is_stale=way >= 1,
                text=f"Over the last {len(rows)} working days, {said}.",
            ),
        )


def drift(days: Sequence[Readings]) -> list[Drift]:
    """For each of the four, the window in which it has drifted most. `days` end with the latest."""
    working = [day for day in days if day]
    found = [one for size in WINDOWS if working for one in _drifts(working[-size:])]
    worst = {one.what: one for _, one in sorted(found, key=lambda pair: pair[0])}
    return [worst[what] for what in MATTERS if what in worst]


def drift_of(days: Sequence[PastDay]) -> list[Drift]:
    """Days that ran under an earlier scenario say nothing of the last one's."""
    latest = days[-1].log.kept.scenario if days else None
    return drift([readings(past) for past in days if past.log.kept.scenario == latest])
