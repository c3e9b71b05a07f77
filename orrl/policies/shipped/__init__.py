"""The trained policies that come with orrl."""

from pathlib import Path
from typing import Any

from orrl.policies.file import Misfit, load_policy_file
from orrl.policies.network import LearnedPolicy
from orrl.scenario import Scenario, builtin_names, load_scenario

SHIPPED = Path(__file__).parent
LEARNED, BEST, GENERAL = "learned", "best", "general"


def _essentials(scenario: Scenario) -> dict[str, Any]:
    """A policy sees who is yet to choose, so it can play in any order of turns."""
    return scenario.with_turn_order("fixed").without_names()


def shipped_policy(name: str, scenario: Scenario | None) -> LearnedPolicy:
    """`learned` is a built-in scenario's policy in the paper's view, and `best` its strongest."""
    keys = scenario and _essentials(scenario)
    builtin = next((n for n in builtin_names() if _essentials(load_scenario(n)) == keys), None)
    if name == LEARNED and builtin is None:
        raise Misfit(
            "--policy learned: it ships only for the built-in scenarios, and "
            f"'{scenario and scenario.name}' differs from them. Use --policy general, which works "
            "in any suite. Or run orrl train, and give --policy its folder."
        )
    stems = {LEARNED: [builtin], BEST: [f"{builtin}.best", builtin], GENERAL: []}[name]
    paths = (SHIPPED / f"{stem}.safetensors" for stem in [*(stems if builtin else ()), GENERAL])
    policy = load_policy_file(next(path for path in paths if path.exists()), scenario)
    policy.name = name
    return policy
