"""The trained policies that come with orrl."""

from pathlib import Path

from orrl.errors import InputError
from orrl.policies.file import load_policy_file
from orrl.policies.network import LearnedPolicy
from orrl.scenario import Scenario, builtin_names, load_scenario

SHIPPED = Path(__file__).parent
LEARNED, BEST, GENERAL = "learned", "best", "general"


def shipped_policy(name: str, scenario: Scenario | None) -> LearnedPolicy:
    """`learned` is a built-in scenario's policy in the paper's view, and `best` its strongest."""
    keys = scenario and scenario.without_names()
    builtin = next((n for n in builtin_names() if load_scenario(n).without_names() == keys), None)
    if name == LEARNED and builtin is None:
        raise InputError(
            "--policy learned: it ships only for the built-in scenarios, and "
            f"'{scenario and scenario.name}' differs from them. Use --policy general, which works "
            "in any suite. Or run orrl train, and give --policy its folder."
        )
    stems = {LEARNED: [builtin], BEST: [f"{builtin}.best", builtin], GENERAL: []}[name]
    paths = (SHIPPED / f"{stem}.safetensors" for stem in [*(stems if builtin else ()), GENERAL])
    policy = load_policy_file(next(path for path in paths if path.exists()), scenario)
    policy.name = name
    return policy
