"""The kernel's suite and the policy, for a day whose scenario may not be the desk's own."""

from typing import NamedTuple

from orrl.policies import Policy
from orrl.policies.experience import chooses_cases
from orrl.policies.look_ahead import LookAhead, base_of
from orrl.policies.rules import FOR_ANY_SUITE, PROJECTED, Rule, make_rule
from orrl.policies.shipped import BEST, shipped_policy
from orrl.scenario import Scenario
from orrl.sim import DaySource, Suite, build_suite
from orrl.sim.futures import FutureSource


class AdviceModel(NamedTuple):
    scenario: Scenario  # held, since its id is the key to this in a cache
    suite: Suite
    policy: Policy | None  # None if it was made for other rooms or types
    futures: FutureSource


def usual_policy(source: DaySource) -> Policy:
    """In replays of real logs the shipped network adds overtime, and the rule does not."""
    if source.scenario.log:
        return make_rule(PROJECTED, source)
    return shipped_policy(BEST, source.scenario)


def _fits(policy: Policy, own: Scenario, other: Scenario) -> bool:
    if chooses_cases(policy):
        return True
    if isinstance(policy, Rule) and policy.name in FOR_ANY_SUITE:
        return True
    shapes = [(list(one.types), one.room_count, one.slots) for one in (own, other)]
    return shapes[0] == shapes[1] or getattr(policy, "view", None) == "cases"


def advice_model(
    scenario: Scenario, source: DaySource, policy: Policy, seed: int = 0
) -> AdviceModel:
    """`source` is that of the scenario for which `policy` was loaded."""
    futures = FutureSource(scenario, seed)
    if scenario is source.scenario:
        return AdviceModel(scenario, source.suite, policy, futures)
    suite = build_suite(scenario)
    if not _fits(base_of(policy), source.scenario, scenario):
        return AdviceModel(scenario, suite, None, futures)
    if isinstance(policy, LookAhead):
        policy = LookAhead(policy.base, scenario, policy.futures, policy.seed)
    return AdviceModel(scenario, suite, policy, futures)
