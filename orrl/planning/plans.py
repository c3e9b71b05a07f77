"""A scenario's plan: given, remembered or solved."""

import json
from contextlib import suppress
from dataclasses import asdict

from orrl.files import cache_folder, write_atomically
from orrl.scenario import Plan, PlannedCase, Scenario
from orrl.scenario.plan import given_plan
from orrl.sim import DaySource

# Rises whenever the planner could give another answer, which retires the cached plans.
PLANNER_VERSION = 1


def plan_for(scenario: Scenario) -> Plan:
    if scenario.plan is not None:
        return given_plan(scenario, scenario.name)
    path = cache_folder() / "plans" / f"{PLANNER_VERSION}-{scenario.fingerprint()}.json"
    with suppress(OSError, ValueError, TypeError, KeyError):
        stored = json.loads(path.read_text())
        return Plan(tuple(PlannedCase(**case) for case in stored.pop("cases")), **stored)

    from orrl.planning.preschedule import solve_preschedule

    plan = solve_preschedule(scenario)
    with suppress(OSError):
        write_atomically(path, json.dumps(asdict(plan)))
    return plan


def day_source(scenario: Scenario) -> DaySource:
    return DaySource(scenario, plan_for(scenario))
