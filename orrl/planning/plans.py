"""A scenario's plans: given, remembered or solved."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from orrl.cores import side_by_side
from orrl.errors import InputError
from orrl.files import remembered
from orrl.planning.logged_plan import logged_plan
from orrl.scenario import ListedCase, Plan, Scenario
from orrl.scenario.lists import draw_day
from orrl.scenario.logged import LoggedLists
from orrl.scenario.plan import given_plan
from orrl.sim import DaySource, Stream, build_suite

# Rises whenever the planner could give another answer, which retires the cached plans.
PLANNER_VERSION = 1


def _solve(scenario: Scenario, stream: Stream, number: int) -> Plan:
    if scenario.cases_are_interchangeable:
        # The paper defines its pre-schedule as blocks of one type, longest first. Counts by room
        # and type settle such a plan, so it needs none of the list planner's model.
        from orrl.planning.preschedule import solve_preschedule

        return solve_preschedule(scenario)
    from orrl.planning.list_search import plan_list

    cases, shut = draw_day(scenario, np.random.default_rng([stream, number]))
    if scenario.lists:
        # What does not fit stays off the list, as a booking office would keep it off.
        return plan_list(scenario, cases, quick=True, shut=shut)
    plan = plan_list(scenario, cases)
    for case, reason in plan.left_out[:1]:
        raise InputError(
            f"{scenario.name}: impossible plan: found no place for {len(plan.left_out)} "
            f"electives. For one {list(scenario.types)[case.type]}, {reason}. Lower cases_a_day, "
            "or add rooms or hours."
        )
    return plan


class Pool:
    """One plan for every day; or separate lists to train, validate and test on."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.size = scenario.lists.pool if scenario.lists else 1
        self._logged = LoggedLists(scenario) if scenario.logged_lists else None
        if self._logged:
            self.size, self._suite = len(self._logged.days), build_suite(scenario)
        self._known: dict[tuple[Stream, int], Plan] = {}
        self._folder = f"plans/{PLANNER_VERSION}-{scenario.fingerprint()}"

    def plans(self, stream: Stream, numbers: Sequence[int]) -> list[Plan]:
        stream = stream if self.scenario.lists else Stream.TEST
        missing = [
            number for number in dict.fromkeys(numbers) if (stream, number) not in self._known
        ]
        if missing:
            plans = side_by_side(partial(self._plan, stream), missing)
            self._known.update(zip(((stream, number) for number in missing), plans, strict=True))
        return [self._known[stream, number] for number in numbers]

    def cache_key(self, stream: Stream, number: int) -> str:
        return f"{self._folder}/{stream.name.lower()}-{number}"

    def weekday(self, number: int) -> str:
        return self._logged.days[number].weekday if self._logged else ""

    def logged_plan(self, number: int, cases: Sequence[ListedCase]) -> Plan:
        """These cases, on the logged day of that number."""
        assert self._logged
        shut, new_rooms = self._logged.shut(number), sorted(self._logged.new_rooms)
        plan = logged_plan(self.scenario, self._suite, cases, shut, new_rooms)
        return replace(plan, unplanned=self._logged.unplanned(number))

    def _plan(self, stream: Stream, number: int) -> Plan:
        scenario = self.scenario
        if scenario.plan is not None:
            return given_plan(scenario, scenario.name)
        if self._logged:
            cases = self._logged.draw(number, np.random.default_rng([stream, number]))
            return self.logged_plan(number, cases)
        if not scenario.most_electives:
            return Plan((), "optimal", 0, 0)
        return remembered(
            self.cache_key(stream, number),
            Plan,
            partial(_solve, scenario, stream, number),
        )


def plan_for(scenario: Scenario) -> Plan:
    return Pool(scenario).plans(Stream.TEST, [0])[0]


def day_source(scenario: Scenario) -> DaySource:
    pool = Pool(scenario)
    pool.plans(Stream.TEST, [0])  # so that an impossible plan is refused before any other work
    return DaySource(scenario, pool)
