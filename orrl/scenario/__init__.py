"""The validated, immutable description of a suite and of a plan."""

from orrl.scenario.lists import ListedCase
from orrl.scenario.load import builtin_names, load_scenario, parse_scenario
from orrl.scenario.model import URGENCIES, CaseType, Scenario
from orrl.scenario.plan import Plan, PlannedCase

__all__ = [
    "URGENCIES",
    "CaseType",
    "ListedCase",
    "Plan",
    "PlannedCase",
    "Scenario",
    "builtin_names",
    "load_scenario",
    "parse_scenario",
]
