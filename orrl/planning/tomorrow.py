"""From one day's list to a plan that expects surprises, with its forecast."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from orrl.errors import InputError
from orrl.measures.forecast import Forecast
from orrl.planning.list_problem import ListProblem
from orrl.planning.list_reasons import why_left_out
from orrl.planning.list_search import as_plan, solve_list
from orrl.planning.plans import Pool
from orrl.planning.sampled import SampledDays
from orrl.planning.sampled_search import Change, Search
from orrl.planning.timetable import Timetable, as_booked, given_room
from orrl.planning.windows import into_windows, outside_windows
from orrl.policies.rules import AS_BOOKED, COORDINATOR, untuned
from orrl.scenario import ListedCase, Plan, Scenario
from orrl.sim import DaySource, Stream
from orrl.solver.problem import Spot

KEEPS = ("order", "rooms", "nothing")
FORECAST_DAYS, FORECAST_CASES = 1000, 120_000  # a long list gets fewer days
SOLVER_ROUNDS = 14  # for a short list; the rest of the time is better spent on sampled days
LEAST_EFFORT, EFFORT_A_CASE, MOST_EFFORT = 1.5e6, 25_000, 5e6  # in cases played
LONG_LIST, MOST_IF_BOOKED = 60, 6e7  # a longer booked list has more moves, and each costs more


class Step(NamedTuple):
    """A change, and how the day goes before and after it on days that the search never saw."""

    change: Change
    before: Forecast
    after: Forecast


@dataclass(frozen=True)
class PlannedDay:
    scenario: Scenario
    table: Timetable
    plan: Plan
    forecast: Forecast
    keep: str
    rule: str  # by which the sampled days were run
    came_booked: bool
    steps: tuple[Step, ...]  # from the booked list, or in one stride from CP-SAT's plan


class NoPlace(InputError):
    """Some cases cannot be planned at all."""

    def __init__(self, source: object, total: int, left_out: dict[int, tuple[str, str]]) -> None:
        self.left_out = left_out  # by place on the list: the case's reference, and why
        reasons = "".join(f"\n  {label}: {reason}." for label, reason in left_out.values())
        super().__init__(
            f"{source}: found no place for {len(left_out)} of {total} cases. Move these or others "
            f"to another day, or free what they need.{reasons}"
        )


def require_keep(keep: str) -> None:
    if keep not in KEEPS:
        raise InputError(f"--keep {keep}: write {', '.join(KEEPS[:-1])} or {KEEPS[-1]}.")


def came_booked(cases: Sequence[ListedCase]) -> bool:
    return any(case.booked_room >= 0 or case.booked_slot is not None for case in cases)


def plan_day(
    scenario: Scenario,
    cases: Sequence[ListedCase],
    keep: str = "nothing",
    shut: Sequence[int] = (),
    source: object = "The list",
) -> PlannedDay:
    """Raises NoPlace if a case without a room fits nowhere, or a fixed start cannot be kept."""
    problem = ListProblem(scenario, cases, shut)
    is_booked = came_booked(cases)
    proved, is_solved = False, not is_booked and keep != "order"
    if is_solved:
        spots, proved = solve_list(problem, enough=max(SOLVER_ROUNDS, len(cases) // 12))
        missing = [case for n, case in enumerate(cases) if n not in spots]
        overflows = missing and all(given_room(case) >= 0 and case.start < 0 for case in missing)
        start = as_booked(problem, spots) if overflows else Timetable.of(problem, spots)
    else:
        start = as_booked(problem)
    rooms = [r for r in range(scenario.room_count) if keep == "nothing" and r not in shut]
    changes = [] if keep == "order" else into_windows(start, rooms)
    fitted = changes[-1].after if changes else start
    unplaced = [number for number in range(len(cases)) if number not in start.spots]
    if unplaced := unplaced + outside_windows(fitted) * (keep != "order"):
        reasons = {n: (cases[n].label, why_left_out(scenario, problem, n)) for n in unplaced}
        raise NoPlace(source, len(cases), reasons)

    days = DaySource(scenario, Pool(scenario))
    rule = untuned(COORDINATOR if is_solved else AS_BOOKED)
    if cases and keep != "order":
        effort = min(max(LEAST_EFFORT, EFFORT_A_CASE * len(cases)), MOST_EFFORT)
        if is_booked:
            effort = max(
                effort, min(EFFORT_A_CASE * len(cases) ** 3 / LONG_LIST**2, MOST_IF_BOOKED)
            )
            settled = [case for change in changes if change.move for case in change.move.cases]
            changes += Search(days, fitted, rule, rooms, effort).sparingly(settled)
        else:
            start, found = fitted, Search(days, fitted, rule, rooms, effort).freely()
            changes = [Change(None, start, found)] * (found.spots != start.spots)
    tables = [start, *(change.after for change in changes)]
    fresh = forecast_days(days, problem)
    forecasts = [fresh.forecast(table.spots, rule) for table in tables]
    plan = as_plan(scenario, problem, tables[-1].spots, proved and not changes)
    if not is_solved:
        plan = replace(plan, status="given", objective=None)
    steps = tuple(
        Step(change, before, after)
        for change, before, after in zip(changes, forecasts, forecasts[1:], strict=False)
    )
    return PlannedDay(scenario, tables[-1], plan, forecasts[-1], keep, rule.name, is_booked, steps)


def forecast_plan(scenario: Scenario, plan: Plan) -> PlannedDay:
    """A scenario's own plan, unchanged."""
    cases = [
        replace(case.listed or ListedCase(case.type), label=str(number))
        for number, case in enumerate(sorted(plan.cases, key=lambda c: (c.room, c.start)), 1)
    ]
    spots = sorted(Spot(case.room, case.start, case.setup) for case in plan.cases)
    table = Timetable.of(ListProblem(scenario, cases, plan.shut), dict(enumerate(spots)))
    days = forecast_days(DaySource(scenario, Pool(scenario)), table.problem)
    made = days.forecast(table.spots, untuned(AS_BOOKED))
    return PlannedDay(scenario, table, plan, made, "order", AS_BOOKED, False, ())


def forecast_days(
    source: DaySource, problem: ListProblem, most: int = FORECAST_DAYS
) -> SampledDays:
    count = int(np.clip(FORECAST_CASES // max(1, len(problem.listed)), 100, most))
    return SampledDays(source, problem, range(count), Stream.VALIDATION)
