"""What a policy was not made for: a suite unlike those it trained on, or a cost it never met."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from orrl.policies.base import Policy
from orrl.policies.cards.card import Card
from orrl.policies.look_ahead import PREFIX, base_of
from orrl.policies.network import LearnedPolicy, scores_cases
from orrl.policies.rules import PROJECTED, Rule
from orrl.scenario import Scenario
from orrl.scenario.costs import costs_in_words
from orrl.sim import ELECTIVE, build_suite

Ranges = Mapping[str, Sequence[float]]
LEEWAY = 1.25  # a value this many times beyond a range is still taken to be like it
SINGLE_RUNS = (
    "The intervals cover the luck of the days only. Training's own luck is not in them, and "
    "another seed may reverse a difference. To compare ways of training, use orrl study."
)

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


def chooses_cases(policy: Policy) -> bool:
    """Whether it picks among the candidates of the `cases` view, which suits any day anywhere."""
    is_projected = isinstance(policy, Rule) and policy.name == PROJECTED
    return is_projected or isinstance(policy, Card) or scores_cases(policy)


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


def _unlike_caution(policy: Policy, scenario: Scenario, name: str) -> str | None:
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
        f"Caution: '{scenario.name}' lies outside what {name} was trained on: "
        f"{'; '.join(outside)}. Compare the policy with the rules before relying on it, or "
        "fine-tune it with orrl train --from."
    )


def _unpriced(policy: Policy, scenario: Scenario) -> list[str]:
    """Look-ahead plays the kernel, which charges every cost. A user's policy is theirs to know."""
    if isinstance(policy, LearnedPolicy):
        return [name for name in scenario.added_costs if name not in policy.scenario.added_costs]
    return scenario.added_costs if isinstance(policy, Rule | Card) else []


def _unpriced_caution(policies: Mapping[str, Policy], scenario: Scenario) -> str | None:
    """Names the policies that choose without one of the scenario's costs, if any does."""
    unpriced = {name: _unpriced(policy, scenario) for name, policy in policies.items()}
    missing = [cost for cost in scenario.added_costs if any(cost in c for c in unpriced.values())]
    if not missing:
        return None
    ignoring = dict.fromkeys(
        "the rules" if isinstance(policies[name], Rule) else f"the policy {name}"
        for name in policies
        if unpriced[name]
    )
    projects = any(map(scores_cases, policies.values()))
    also = " The projections in the view 'cases' leave it out too." if projects else ""
    return (
        f"Caution: the reward charges for {costs_in_words(missing)}, which is left out of the "
        f"choices of {' and '.join(ignoring)}.{also} Training counts every cost. So does "
        f"look-ahead, whether the desk's or that of a policy such as {PREFIX}atcs."
    )


def cautions(policies: Mapping[str, Policy], scenario: Scenario) -> list[str]:
    unlike = (_unlike_caution(policy, scenario, name) for name, policy in policies.items())
    edited = (
        f"Caution: {name} has been edited, so the figures measured on it no longer hold."
        for name, policy in policies.items()
        if isinstance(policy, Card) and policy.is_edited
    )
    return list(filter(None, [*unlike, *edited, _unpriced_caution(policies, scenario)]))


def trained_among(policies: Mapping[str, Policy]) -> tuple[str, ...]:
    return tuple(name for name, one in policies.items() if isinstance(base_of(one), LearnedPolicy))
