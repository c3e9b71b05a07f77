"""A scenario's plan: given, remembered or solved."""

from orrl.files import remembered
from orrl.scenario import Plan, Scenario
from orrl.scenario.plan import given_plan
from orrl.sim import DaySource

# Rises whenever the planner could give another answer, which retires the cached plans.
PLANNER_VERSION = 1


def plan_for(scenario: Scenario) -> Plan:
    if scenario.plan is not None:
        return given_plan(scenario, scenario.name)
    if not any(kind.cases_a_day for kind in scenario.types.values()):
        return Plan((), "optimal", 0, 0)

    def solve() -> Plan:
        from orrl.planning.preschedule import solve_preschedule

        return solve_preschedule(scenario)

    return remembered(f"plans/{PLANNER_VERSION}-{scenario.fingerprint()}", Plan, solve)


def day_source(scenario: Scenario) -> DaySource:
    return DaySource(scenario, plan_for(scenario))
