"""A plan as rows and as a page with its Gantt chart."""

from pathlib import Path

import pandas as pd

from orrl.drawing.gantt import gantt, type_key
from orrl.report.page import Block, Chart, Table, Text, write_page
from orrl.scenario import ListedCase, Plan, Scenario, room_calendar


def plan_table(scenario: Scenario, plan: Plan) -> Table:
    types, surgeons, minutes = (
        list(scenario.types),
        [*scenario.surgeons, ""],
        scenario.day.slot_minutes,
    )
    rows = []
    for number, case in enumerate(sorted(plan.cases, key=lambda case: (case.room, case.start)), 1):
        listed = case.listed or ListedCase(case.type)
        when = scenario.clock(case.start), scenario.clock(case.finish), f"{case.setup * minutes:g}"
        rows.append(
            [
                listed.label or str(number),
                types[case.type],
                surgeons[listed.surgeon],
                scenario.room_names[case.room],
                *when,
            ]
        )
    return Table(
        "The plan. A case's setup begins at its start",
        ["case", "type", "surgeon", "room", "start", "end", "setup_minutes"],
        rows,
        prose=True,
    )


def plan_sentence(scenario: Scenario, plan: Plan) -> str:
    ends = {case.room: case.finish for case in sorted(plan.cases, key=lambda case: case.finish)}
    closes = room_calendar(scenario).closes
    overtime = (
        sum(max(0, end - closes[room]) for room, end in ends.items()) * scenario.day.slot_minutes
    )
    bound = "none proved" if plan.bound is None else f"{plan.bound:,.0f}"
    proof = "" if plan.objective is None else f" (objective {plan.objective:,.0f}, bound {bound})"
    return (
        f"{len(plan.cases)} electives. Status: {plan.status}{proof}. Planned overtime: "
        f"{overtime:g} minutes."
    )


def write_plan_page(path: Path, scenario: Scenario, plan: Plan) -> None:
    types = list(scenario.types)
    rows = [
        (types[case.type], "elective", 0, case.room, case.start, case.setup, case.duration)
        for case in plan.cases
    ]
    cases = pd.DataFrame(
        rows, columns=["type", "urgency", "arrival", "room", "start", "setup", "duration"]
    )
    chart = Chart(type_key(scenario), gantt(scenario, {"At expected lengths": cases}))
    blocks: list[Block] = [
        Text(plan_sentence(scenario, plan), "answer"),
        chart,
        plan_table(scenario, plan),
    ]
    write_page(path, f"Plan for {scenario.name}", blocks)
