"""The built-in rules. To add one, write its function and give it a line in `RULES`."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from orrl.policies.rules import as_booked, atcs, coordinator, paper
from orrl.policies.rules.compiled import Choose, Rule
from orrl.sim import DaySource

__all__ = ["COORDINATOR", "Rule", "every_rule", "make_rule", "rule_names"]

COORDINATOR = "coordinator"


class Registration(NamedTuple):
    choose: Choose
    parameters: Callable[[DaySource], Sequence[float]] = lambda source: ()


def _order(name: str, source: DaySource) -> list[int]:
    return paper.priority_order(name, source.suite)


RULES = {
    **{name: Registration(paper.by_priority, partial(_order, name)) for name in paper.PRIORITIES},
    "pre-s": Registration(paper.by_plan),
    "atcs": Registration(atcs.choose, atcs.fit),
    "as-booked": Registration(as_booked.choose),
    COORDINATOR: Registration(coordinator.choose, coordinator.fit),
}


def rule_names() -> list[str]:
    return list(RULES)


def make_rule(name: str, source: DaySource) -> Rule:
    return Rule(name, RULES[name].choose, RULES[name].parameters(source))


def every_rule(source: DaySource) -> dict[str, Rule]:
    return {name: make_rule(name, source) for name in RULES}
