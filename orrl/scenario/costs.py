"""What a day pays for. Its reward is the utility of the cases that start, less these costs.

Each is charged in `sim/reward.py`, `evaluation/checker.py` and `solver/reward.py`. Result files,
regret and reports follow from `COSTS`. `docs/making-a-change.md` shows how to add one.
"""

from collections.abc import Iterable
from typing import NamedTuple

from orrl.scenario.fields import NonNegative, Section


class Costs(Section):
    """A scenario's [costs]. The prices that differ by type are in `CaseType`."""

    overtime_per_hour: NonNegative = 0
    earliness: NonNegative = 0
    moved_case: NonNegative = 0
    idle_per_hour: NonNegative = 0


class CostTerm(NamedTuple):
    key: str  # of its price, in [costs] or in each type
    words: str  # what is paid for
    column: str  # of days.parquet
    regret: str  # its column of regret.csv
    tells_cases_apart: bool = False  # whether it matters which room, or which case of a type


COSTS = {
    "wait": CostTerm("wait_cost_per_hour_squared", "waiting", "waiting_cost", "extra_waiting"),
    "moved": CostTerm("moved_case", "moved cases", "waiting_cost", "extra_waiting", True),
    "overtime": CostTerm("overtime_per_hour", "overtime", "overtime_cost", "extra_overtime"),
    "unserved": CostTerm("unserved_cost", "unserved cases", "unserved_cost", "lost_utility"),
    "idle": CostTerm("idle_per_hour", "idle time", "idle_cost", "extra_idle"),
}
# The rules and projections were written for these, and every result has their columns. Any other
# is an added cost: it shows only where it has a price, and a model that leaves it out says so.
USUAL_COSTS = ("wait", "moved", "overtime", "unserved")


def cost_columns(added: Iterable[str]) -> dict[str, list[str]]:
    """Each column of a result with these added costs, and the costs that it holds."""
    columns: dict[str, list[str]] = {}
    for name in dict.fromkeys((*USUAL_COSTS, *added)):
        columns.setdefault(COSTS[name].column, []).append(name)
    return columns


def costs_in_words(names: Iterable[str]) -> str:
    return " and ".join(f"{COSTS[name].words} ({COSTS[name].key})" for name in names)
