"""From what a user types after --policy, or passes in Python, to a policy."""

from collections.abc import Iterable, Mapping
from copy import copy
from pathlib import Path
from typing import Any, NamedTuple

from orrl.errors import InputError, suggestion
from orrl.imports import imported, is_import_path
from orrl.policies.base import Policy
from orrl.policies.cards.card import Card, is_card, load_card
from orrl.policies.case_network import CasePolicy
from orrl.policies.each_room import EachRoom
from orrl.policies.file import NO_CODE, POLICY_FILE, OwnCode, load_policy_file, require_same_shape
from orrl.policies.look_ahead import PREFIX, USUAL_FUTURES, LookAhead
from orrl.policies.network import LearnedPolicy, OwnNetworkPolicy
from orrl.policies.own import Chooser, FunctionPolicy, own_policy
from orrl.policies.rolling import ROLLING, Rolling
from orrl.policies.rules import COORDINATOR, PROJECTED, Rule, every_rule, make_rule, rule_names
from orrl.policies.shipped import BEST, GENERAL, LEARNED, shipped_policy
from orrl.scenario import Scenario
from orrl.sim import DaySource

AnyPolicy = str | Path | Policy | Chooser


class Effort(NamedTuple):
    """For look-ahead."""

    futures: int = USUAL_FUTURES
    seed: int = 0


USUAL = Effort()
_OURS = Rule, Card, LearnedPolicy, CasePolicy, EachRoom, OwnNetworkPolicy, FunctionPolicy
# Released programs may have their own policy or folder of such a name, so these rules give way.
_LATER_RULES = COORDINATOR, PROJECTED


def _is_taken(name: object) -> bool:
    """A user's file or run folder goes first, as it did before the name had a meaning here."""
    return Path(str(name)).is_file() or Path(str(name), POLICY_FILE).exists()


def names_rule(given: object) -> bool:
    return given in rule_names() and not (given in _LATER_RULES and _is_taken(given))


def names_rolling(given: object) -> bool:
    return given == ROLLING and not _is_taken(given)


def names_shipped(given: object) -> bool:
    return given == LEARNED or (given in (BEST, GENERAL) and not _is_taken(given))


def names_look_ahead(given: object) -> bool:
    """It gives way likewise to a function in a user's module called look."""
    if not (isinstance(given, str) and given.startswith(PREFIX)) or _is_taken(given):
        return False
    try:
        imported(given)
    except InputError:
        return True
    return False


def names_code(given: object) -> bool:
    """Whether it is package.module:name. A file of that name goes first."""
    return is_import_path(given) and not Path(str(given)).exists()


def is_named(given: object) -> bool:
    """As opposed to being a path."""
    kinds = names_rule, names_rolling, names_shipped, names_look_ahead, names_code
    return any(names(given) for names in kinds)


def load_policy(
    given: str | Path, source: DaySource, own: OwnCode = NO_CODE, effort: Effort = USUAL
) -> Policy:
    """By name, or from package.module:name, a policy file or the run folder that holds one."""
    if names_rule(given):
        return make_rule(str(given), source)
    if names_rolling(given):
        return Rolling(make_rule(PROJECTED, source))
    if names_shipped(given):
        return shipped_policy(str(given), source.scenario)
    if names_look_ahead(given):
        return _looking_ahead(str(given), source, own, effort)
    if names_code(given):
        return _vetted(imported(str(given)), source, str(given))
    path = Path(given).expanduser()
    if not path.exists() and ".py:" in str(given):
        raise InputError(f"{given}: write it as package.module:name, without .py or a folder.")
    if not path.exists() and not path.suffix:
        raise InputError(
            f"{path}: no such rule or policy file. "
            f"{suggestion(path.name, [*rule_names(), ROLLING, LEARNED, BEST, GENERAL])}"
        )
    return load_stored(path, source.scenario, own)


def load_stored(path: Path, scenario: Scenario | None, own: OwnCode) -> Policy:
    return load_card(path) if is_card(path) else load_policy_file(path, scenario, own)


def _looking_ahead(given: str, source: DaySource, own: OwnCode, effort: Effort) -> Policy:
    name = given.removeprefix(PREFIX)
    if not name or names_look_ahead(name):
        raise InputError(f"{given}: write {PREFIX} once, and then a policy, as in {PREFIX}atcs.")
    policy = LookAhead(load_policy(name, source, own), source.scenario, *effort)
    policy.name = given
    return policy


def require_free_name(name: str) -> None:
    if name in rule_names() and name not in _LATER_RULES:
        raise InputError(
            f"Policy '{name}': a built-in rule has this name, and is played as a baseline. Give "
            f"yours another with orrl.as_policy(..., name=), or ask for the rule as '{name}'."
        )


def baselines(source: DaySource, policies: Mapping[str, Policy]) -> dict[str, Rule]:
    """Every rule, under a name that no other one of these `policies` has."""
    return {
        name if rule.plays_like(policies.get(name, rule)) else f"{name}-rule": rule
        for name, rule in every_rule(source).items()
    }


def _vetted(given: Any, source: DaySource, name: str | None = None) -> Policy:
    """Only orrl's own classes, unaltered, are trusted with the simulator."""
    if isinstance(given, LearnedPolicy):
        require_same_shape(given, source.scenario, given.name)
    if type(given) is LookAhead:  # made again, for this scenario and from a vetted base
        policy: Policy = LookAhead(
            _vetted(given.base, source), source.scenario, given.futures, given.seed
        )
        policy.name = name or given.name
        require_free_name(policy.name)
        return policy
    if type(given) is Rolling:
        policy = Rolling(_vetted(given.base, source))
        policy.name = name or given.name
        require_free_name(policy.name)
        return policy
    if type(given) in _OURS and not {"choose", "pick", "finish"} & vars(given).keys():
        policy = copy(given)
        policy.name = name or given.name
    else:
        policy = own_policy(given, name)
    may_be_built_in = isinstance(policy, Rule) and policy.name in rule_names()
    if not (may_be_built_in and make_rule(policy.name, source).plays_like(policy)):
        require_free_name(policy.name)
    return policy


def named_policies(
    source: DaySource,
    policies: AnyPolicy | Iterable[AnyPolicy] | None,
    own: OwnCode = NO_CODE,
    effort: Effort = USUAL,
) -> dict[str, Policy]:
    """Load each policy. A lone trained one is called `learned`; several go by their paths."""
    if policies is None:
        return dict(every_rule(source))
    is_one = isinstance(policies, str) or callable(policies) or not isinstance(policies, Iterable)
    listed: Any = [policies] if is_one else policies
    distinct = {given if isinstance(given, str | Path) else id(given): given for given in listed}
    loaded = [
        load_policy(given, source, own, effort)
        if isinstance(given, str | Path)
        else _vetted(given, source)
        for given in distinct.values()
    ]
    if not loaded:
        raise InputError("policies: the list is empty. Name at least one policy.")
    names = [policy.name for policy in loaded]
    named: dict[str, Policy] = {}
    for given, policy in zip(distinct.values(), loaded, strict=True):
        shared = names.count(policy.name) > 1 and isinstance(given, str | Path)
        name = str(given) if shared else policy.name
        if shared and not isinstance(policy, Rule):
            require_free_name(name)
        while name in named:
            name = f"{name}-{len(named) + 1}"
        named[name] = policy
    return named
