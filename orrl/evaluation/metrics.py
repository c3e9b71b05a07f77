"""From played days to a row for each day and for each case."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from orrl.measures import MEASURES, Played, measure
from orrl.measures.day import Measure
from orrl.scenario import URGENCIES, Scenario
from orrl.scenario.costs import COSTS, cost_columns
from orrl.sim import ShutRooms, Simulator

_PAPER = "electives_served nonelectives_served nonelectives_unserved overtime delay revenue reward"
PAPER_METRICS = {name: MEASURES[name] for name in _PAPER.split()}
METRICS = PAPER_METRICS | {n: MEASURES[n] for n in ("emergency_wait", "emergencies_unserved")}
_THEATRE = "utilisation first_cases_on_time turnover electives_put_off blocked moved"
# What a study and the benchmark keep of a policy's days.
MEANS = [
    f"{name}_minutes" if MEASURES[name].is_time else name
    for name in dict.fromkeys(["reward", *METRICS, "electives_put_off"])
]


def means_in_minutes(scenario: Scenario, days: pd.DataFrame) -> dict[str, Any]:
    """Each of `MEANS`, from the rows of `day_table`. None if no day had a case for it."""
    names = {key: key.removesuffix("_minutes") for key in MEANS}
    minutes = scenario.day.slot_minutes
    means = {key: days[n].mean() * MEASURES[n].shown(minutes) for key, n in names.items()}
    return {key: None if np.isnan(mean) else round(float(mean), 6) for key, mean in means.items()}


def reported_metrics(scenario: Scenario) -> dict[str, Measure]:
    """Those that every summary shows, and then what each added cost came to."""
    columns = (COSTS[name].column for name in scenario.added_costs)
    return METRICS | {column: MEASURES[column] for column in columns}


def day_table(scenario: Scenario, simulator: Simulator, shut: ShutRooms = None) -> pd.DataFrame:
    """The rows of days.parquet."""
    names = ["emergency", *METRICS, *cost_columns(scenario.added_costs), *_THEATRE.split()]
    for urgency in URGENCIES:
        names += [f"{urgency}_target_met"] if getattr(scenario.targets, urgency) else []
        names += ["urgent_wait"] if urgency == "urgent" else []
    return pd.DataFrame(measure(Played(simulator, shut=shut), names))


def case_table(
    scenario: Scenario,
    simulator: Simulator,
    policy: str,
    days: Sequence[int],
    shut: ShutRooms = None,
) -> pa.Table:
    """The rows of cases.parquet."""
    rows, places = np.nonzero(simulator.days.cases["type"] < len(scenario.types))
    flat = rows * simulator.days.cases.shape[1] + places
    cases = simulator.days.cases.ravel().take(flat)
    outcomes = simulator.state.outcomes.ravel().take(flat)
    unserved = outcomes["start"] < 0
    individual = {}
    if not scenario.cases_are_interchangeable:  # released files have these columns only then
        surgeons = pa.array([*scenario.surgeons, None], pa.string())
        individual = {
            "surgeon": surgeons.take(cases["surgeon"].clip(-1, len(surgeons) - 1) % len(surgeons)),
            "blocked": outcomes["blocked"],
            "cancelled": cases["cancelled"],
            "planned_room": pa.array(cases["planned_room"], mask=cases["planned_room"] < 0),
        }
    if scenario.has_habits:
        outcomes["setup"] += cases["delay"]
        cases["duration"] -= cases["delay"]
        usual = cases["usual_room"]
        individual |= {key: cases[key] for key in ("delay", "absent_until")}
        individual["usual_room"] = pa.array(usual, mask=usual < 0)
    if scenario.added_costs:  # the checker cannot tell an idle room from a shut one without them
        by_day = pa.array(shut or [()] * len(days), pa.list_(pa.int32()))
        individual["unstaffed_rooms"] = by_day.take(rows)
    return pa.table(
        {
            "policy": pa.repeat(policy, len(rows)),
            "day": np.asarray(days)[rows],
            "case": places.astype(np.int32),
            "type": pa.array(list(scenario.types)).take(cases["type"]),
            "urgency": pa.array(URGENCIES).take(simulator.suite.types["urgency"][cases["type"]]),
            **{key: cases[key] for key in ("arrival", "reference", "duration")},
            **{key: pa.array(outcomes[key], mask=unserved) for key in ("room", "start", "setup")},
            **individual,
        }
    )
