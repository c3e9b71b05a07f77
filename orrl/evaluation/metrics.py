"""From played days to a row for each day and for each case."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from orrl.scenario import URGENCIES, Scenario
from orrl.sim import Simulator
from orrl.sim.suite import ELECTIVE, EMERGENCY


class Metric(NamedTuple):
    label: str
    more_is_better: bool
    is_time: bool = False  # stored in slots, shown in minutes


PAPER_METRICS = {
    "electives_served": Metric("Electives served", True),
    "nonelectives_served": Metric("Non-electives served", True),
    "nonelectives_unserved": Metric("Non-electives unserved", False),
    "overtime": Metric("Overtime", False, is_time=True),
    "delay": Metric("Delay", False, is_time=True),
    "revenue": Metric("Revenue", True),
    "reward": Metric("Reward", True),
}
METRICS = PAPER_METRICS | {
    "emergency_wait": Metric("Emergency wait", False, is_time=True),
    "emergencies_unserved": Metric("Emergencies unserved", False),
}


COSTS = ("waiting_cost", "overtime_cost", "unserved_cost")  # the reward is revenue less these


def mean_where(values: np.ndarray, chosen: np.ndarray, empty: float = np.nan) -> np.ndarray:
    """Each day's mean over the chosen cases."""
    count = chosen.sum(axis=1)
    return np.divide(
        (values * chosen).sum(axis=1), count, np.full(len(count), empty, float), where=count > 0
    )


def by_case(simulator: Simulator, field: str, padding: float) -> np.ndarray:
    """A field of each case's type [days, cases]."""
    return np.append(simulator.suite.types[field], padding)[simulator.days.cases["type"]]


def day_metrics(simulator: Simulator) -> dict[str, np.ndarray]:
    suite, cases, state = simulator.suite, simulator.days.cases, simulator.state
    urgency = np.where(cases["cancelled"], -1, by_case(simulator, "urgency", -1))
    served = state.outcomes["start"] >= 0
    wait = state.outcomes["start"] - cases["reference"]
    emergency = urgency == EMERGENCY
    overtime = np.maximum(state.rooms["free_at"] - suite.room_calendar.closes, 0).sum(axis=1)
    penalty = by_case(simulator, "wait_cost", 0) * wait**2 * np.where(wait > 0, 1, suite.earliness)
    moved = (cases["planned_room"] >= 0) & (cases["planned_room"] != state.outcomes["room"])
    return {
        "emergency": emergency.any(axis=1),
        "electives_served": (served & (urgency == ELECTIVE)).sum(axis=1),
        "nonelectives_served": (served & (urgency > ELECTIVE)).sum(axis=1),
        "nonelectives_unserved": (~served & (urgency > ELECTIVE)).sum(axis=1),
        "overtime": overtime,
        "delay": mean_where(np.abs(wait), served, empty=0),
        "revenue": (by_case(simulator, "utility", 0) * served).sum(axis=1),
        "reward": simulator.rewards.copy(),
        "emergency_wait": mean_where(wait, served & emergency),
        "emergencies_unserved": (~served & emergency).sum(axis=1),
        "waiting_cost": ((penalty + suite.moved_cost * moved) * served).sum(axis=1),
        "overtime_cost": suite.overtime_cost * overtime,
        "unserved_cost": (by_case(simulator, "unserved_cost", 0) * (~served & (urgency >= 0))).sum(
            axis=1
        ),
    }


def case_table(
    scenario: Scenario, simulator: Simulator, policy: str, days: Sequence[int]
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
            "surgeon": surgeons.take(cases["surgeon"] % len(surgeons)),
            "blocked": outcomes["blocked"],
            "cancelled": cases["cancelled"],
            "planned_room": pa.array(cases["planned_room"], mask=cases["planned_room"] < 0),
        }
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
