"""From what a user types after --policy to a policy."""

from copy import copy
from pathlib import Path

from orrl.errors import InputError, suggestion
from orrl.policies.as_booked import AS_BOOKED
from orrl.policies.atcs import fitted_atcs
from orrl.policies.base import Policy
from orrl.policies.file import load_policy_file
from orrl.policies.rules import PAPER_RULES, paper_rule
from orrl.scenario import Scenario, builtin_names, load_scenario
from orrl.sim import DaySource

SHIPPED = Path(__file__).parent / "shipped"


def rule_names() -> list[str]:
    return [*PAPER_RULES, "atcs", AS_BOOKED.name]


def load_policy(name_or_path: str | Path, source: DaySource) -> Policy:
    """A rule by name, or a policy file or the run folder that holds one."""
    if name_or_path in PAPER_RULES:
        return paper_rule(str(name_or_path), source.suite)
    if name_or_path == AS_BOOKED.name:
        return copy(AS_BOOKED)
    if name_or_path == "atcs":
        return fitted_atcs(source)
    if name_or_path == "learned":
        return _shipped_policy(source.scenario)
    path = Path(name_or_path).expanduser()
    if not path.exists() and not path.suffix:
        raise InputError(
            f"{path}: no such rule or policy file. "
            f"{suggestion(path.name, [*rule_names(), 'learned'])}"
        )
    return load_policy_file(path, source.scenario)


def _shipped_policy(scenario: Scenario) -> Policy:
    for name in builtin_names():
        if load_scenario(name).fingerprint() == scenario.fingerprint():
            return load_policy_file(SHIPPED / f"{name}.safetensors", scenario)
    raise InputError(
        f"--policy learned: policies ship only for the built-in scenarios, and '{scenario.name}' "
        "differs from them. Run orrl train, and give --policy its folder."
    )
