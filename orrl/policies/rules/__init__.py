"""The built-in rules. To add one, write its function and give it a line in `RULES`."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from orrl.policies.rules import as_booked, atcs, coordinator, paper, projected
from orrl.policies.rules.compiled import BlankSpace, Choose, Rule, for_the_lists
from orrl.sim import DaySource

__all__ = [
    "AS_BOOKED",
    "COORDINATOR",
    "PROJECTED",
    "Rule",
    "every_rule",
    "make_rule",
    "rule_names",
    "untuned",
]

AS_BOOKED, COORDINATOR, PROJECTED = "as-booked", "coordinator", "projected"


class Registration(NamedTuple):
    choose: Choose
    parameters: Callable[[DaySource], Sequence[float]] = lambda source: ()
    space: BlankSpace = for_the_lists


def _order(name: str, source: DaySource) -> list[int]:
    return paper.priority_order(name, source.suite)


RULES = {
    **{name: Registration(paper.by_priority, partial(_order, name)) for name in paper.PRIORITIES},
    "pre-s": Registration(paper.by_plan),
    "atcs": Registration(atcs.choose, atcs.fit),
    AS_BOOKED: Registration(as_booked.choose),
    COORDINATOR: Registration(coordinator.choose, coordinator.fit),
    PROJECTED: Registration(projected.choose, projected.fit, projected.blank_space),
}
# Their parameters mean the same whatever a suite's rooms and types.
FOR_ANY_SUITE = {
    AS_BOOKED: {},
    COORDINATOR: coordinator.PARAMETERS,
    "atcs": atcs.PARAMETERS,
    PROJECTED: projected.PARAMETERS,
}


def rule_names() -> list[str]:
    return list(RULES)


def make_rule(name: str, source: DaySource) -> Rule:
    rule, fitted = RULES[name], source.fitted.get(name)
    return Rule(name, rule.choose, fitted or rule.parameters(source.believed), rule.space)


def untuned(name: str, **changes: float) -> Rule:
    """One of `FOR_ANY_SUITE` with its first guesses, which need no days to fit on."""
    guesses = [changes.get(key, one.guess) for key, one in FOR_ANY_SUITE[name].items()]
    return Rule(name, RULES[name].choose, guesses, RULES[name].space)


def every_rule(source: DaySource) -> dict[str, Rule]:
    believed = source.believed  # made once, and not for each rule
    return {name: make_rule(name, believed) for name in RULES}
