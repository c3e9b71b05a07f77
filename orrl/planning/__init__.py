"""Before the day: a room and a start for each elective. OR-Tools loads only to solve one."""

from orrl.planning.plans import day_source, plan_for
