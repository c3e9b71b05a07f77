"""Which cases of a waiting list fit into a planned day, at no real risk to those already booked."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from orrl.measures.forecast import Forecast
from orrl.planning.bookings import Bookings
from orrl.planning.list_problem import ListProblem
from orrl.planning.plans import Pool
from orrl.planning.timetable import Timetable, given_room
from orrl.planning.tomorrow import PlannedDay, forecast_days
from orrl.policies.rules import untuned
from orrl.scenario import ListedCase, Scenario
from orrl.sim import DaySource
from orrl.solver.problem import Spot

# The most that the offers together may add to any booked patient's chance of being put off or of
# missing a deadline; and the most that an offered case may itself risk.
ADDED_RISK, OWN_RISK = 0.02, 0.2
ADDED_OVERTIME = 15  # minutes, on average, that one offer may add
DAYS, SPOTS_TRIED, MOST_TRIALS = 400, 3, 400


class Offer(NamedTuple):
    """Its forecasts are on the same days, with the offers before it taken."""

    case: ListedCase
    surgeon: str  # as the scenario calls them, if it does
    spot: Spot
    without: Forecast
    with_it: Forecast  # it is the last of the cases
    added_risk: float  # the most that it adds for any booked patient


class Filled(NamedTuple):
    offers: list[Offer]
    too_risky: list[str]  # the cases that had a gap, by reference
    without_a_gap: list[str]
    untried: int


def _gaps(table: Timetable, problem: ListProblem) -> Iterator[tuple[int, Spot]]:
    """Where the problem's last case fits at its expected length, each with the slots to spare.

    No booked case moves, and a room without a list is not opened.
    """
    case, bookings = len(problem.listed) - 1, Bookings(problem)
    for booked in table.spots.items():
        bookings.book(*booked)
    for room, order in table.orders.items():
        if room not in problem.windows[case]:
            continue
        for before, after in zip(order, (*order[1:], None), strict=False):
            free_at = problem.finish(before, table.spots[before])
            until = problem.closes[room] if after is None else table.spots[after].start
            spot = next(bookings.free_spots(case, room, before, free_at), None)
            if spot and not problem.break_cost(case, spot) and problem.finish(case, spot) <= until:
                yield until - problem.finish(case, spot), spot


def fill(day: PlannedDay, scenario: Scenario, waiting: Sequence[ListedCase]) -> Filled:
    """In the waiting list's order. `scenario` is the day's, with any new surgeons that it has."""
    source, rule, table = DaySource(scenario, Pool(scenario)), untuned(day.rule), day.table
    booked, used, trials = len(table.spots), 0.0 * day.forecast.risk, 0
    filled = Filled([], [], [], 0)
    for place, case in enumerate(waiting):
        if trials >= MOST_TRIALS:
            return filled._replace(untried=len(waiting) - place)
        listed = [*table.problem.listed, replace(case, booked_room=-1, room=given_room(case))]
        problem = ListProblem(scenario, listed, table.problem.shut, source.suite)
        if not (gaps := sorted(_gaps(table, problem), reverse=True)[:SPOTS_TRIED]):
            filled.without_a_gap.append(case.label)
            continue
        days = forecast_days(source, problem, DAYS)
        for _, spot in gaps:
            spots, trials = table.spots | {len(listed) - 1: spot}, trials + 1
            without, with_it = (days.forecast(spots, rule, absent) for absent in ([-1], []))
            added = (with_it.risk - without.risk)[:booked].clip(0)
            minutes = (
                with_it.totals.overtime - without.totals.overtime
            ) * scenario.day.slot_minutes
            is_safe = (used + added).max(initial=0) <= ADDED_RISK and minutes <= ADDED_OVERTIME
            if is_safe and with_it.risk[booked:].max() <= OWN_RISK:
                surgeon = [*scenario.surgeons, ""][case.surgeon]
                filled.offers.append(
                    Offer(case, surgeon, spot, without, with_it, added.max(initial=0))
                )
                table, used = Timetable.of(problem, spots), used + added
                break
        else:
            filled.too_risky.append(case.label)
    return filled
