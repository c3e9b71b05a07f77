"""The range of suites that a policy trained on, and whether another lies outside it."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from orrl.policies.base import Policy
from orrl.policies.look_ahead import base_of
from orrl.policies.network import LearnedPolicy
from orrl.scenario import Scenario
from orrl.sim import build_suite
from orrl.sim.suite import ELECTIVE

Ranges = Mapping[str, Sequence[float]]
LEEWAY = 1.25  # a value this many times beyond a range is still taken to be like it

# Policy files hold these keys, so add to them and rename none.
LABELS = {
    "rooms": "the number of rooms is {}",
    "cases": "the number of cases a day is {}",
    "length": "a typical case takes {} minutes",
    "slot": "a slot is {} minutes",
    "fullness": "the work fills {}% of the open time",
    "unplanned": "{}% of the work is unplanned",
    "spread": "a case's length varies by {}%",
    "worth": "an hour of one type earns {} times as much as of another",
    "overtime": "doing a case in overtime costs {} times its utility",
    "waiting": "delaying an elective by a case's length costs {} times its utility",
    "moving": "moving a case costs {} times its utility",
}


def traits(scenario: Scenario) -> dict[str, float]:
    suite = build_suite(scenario)
    types, is_elective = suite.types, suite.types["urgency"] == ELECTIVE
    counts = np.where(is_elective, types["usual_count"], types["arrivals"]) + 1e-9
    work = counts * (types["mean"] + suite.setup.diagonal())
    rates = np.maximum(types["utility"] / types["mean"], 1e-3 * suite.reward_unit / suite.time_unit)
    a_case = suite.time_unit / suite.reward_unit
    return {
        "rooms": suite.rooms,
        "cases": counts.sum(),
        "length": suite.time_unit * scenario.day.slot_minutes,
        "slot": scenario.day.slot_minutes,
        "fullness": 100 * work.sum() / suite.room_calendar.open_time.sum(),
        "unplanned": 100 * work[~is_elective].sum() / work.sum(),
        "spread": 100 * np.average(np.sqrt(types["variance"]) / types["mean"], weights=counts),
        "worth": rates.max() / rates.min(),
        "overtime": suite.overtime_cost * a_case,
        "waiting": types["wait_cost"][is_elective].max(initial=0) * suite.time_unit * a_case,
        "moving": suite.moved_cost / suite.reward_unit,
    }


def ranges_of(
    scenarios: Iterable[Scenario], earlier: Ranges | None = None
) -> dict[str, list[float]]:
    every = [traits(scenario) for scenario in scenarios]
    values = {key: [*(t[key] for t in every), *(earlier or {}).get(key, ())] for key in LABELS}
    return {key: [float(min(seen)), float(max(seen))] for key, seen in values.items()}


def caution(policy: Policy, scenario: Scenario, name: str | None = None) -> str | None:
    """None if the scenario is like those that the policy has seen, or it was not trained."""
    trained = base_of(policy)
    seen = trained.training.get("seen") if isinstance(trained, LearnedPolicy) else None
    if not seen:
        return None

    def number(value: float) -> str:
        return f"{value:,.0f}" if value >= 10 else f"{round(value, 3):.2g}"

    outside = []
    for key, value in traits(scenario).items():
        low, high = seen.get(key, (value, value))
        if not low / LEEWAY - 1e-3 <= value <= high * LEEWAY + 1e-3:
            span = " to ".join(dict.fromkeys([number(low), number(high)]))
            outside.append(f"{LABELS[key].format(number(value))} (in training, {span})")
    if not outside:
        return None
    return (
        f"Caution: '{scenario.name}' lies outside what {name or policy.name} was trained on: "
        f"{'; '.join(outside)}. Compare the policy with the rules before relying on it, or "
        "fine-tune it with orrl train --from."
    )
