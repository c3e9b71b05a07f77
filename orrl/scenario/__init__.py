"""The validated, immutable description of a suite and of a plan."""

from orrl.scenario.calendar import Calendar, room_calendar, surgeon_calendar
from orrl.scenario.lists import ListedCase
from orrl.scenario.load import builtin_names, load_scenario, parse_scenario
from orrl.scenario.model import Scenario
from orrl.scenario.plan import Plan, PlannedCase
from orrl.scenario.sections import URGENCIES, CaseType
