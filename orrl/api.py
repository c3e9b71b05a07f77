"""The Python API, as `orrl` exports it."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from orrl import cluster
from orrl import policies as policy_registry
from orrl.errors import InputError
from orrl.evaluation.compare import compare
from orrl.evaluation.results import Results
from orrl.files import require_unused, staged_folder
from orrl.planning import day_source
from orrl.policies import LearnedPolicy, Policy
from orrl.policies.file import require_same_shape
from orrl.scenario import Scenario, load_scenario
from orrl.scenario.fields import validated
from orrl.sim import DaySource
from orrl.training.settings import Job

AnyScenario = str | Path | Scenario
AnyPolicy = str | Path | Policy


def train(
    scenario: AnyScenario = "paper",
    *,
    out: str | Path,
    num_workers: int | None = None,
    seed: int = 0,
    iterations: int | None = None,
    time_budget: float | None = None,
    sampler: str = "batched",
    settings: Mapping[str, Any] | None = None,
    quiet: bool = False,
) -> LearnedPolicy:
    """Train into the new folder `out`, and return the policy that did best on validation days."""
    asked = {
        "scenario": load_scenario(scenario),
        "settings": {
            **(settings or {}),
            **({} if iterations is None else {"iterations": iterations}),
        },
        "seed": seed,
        "sampler": sampler,
        "num_workers": min(4, max(1, cluster.usable_cores() - 1))
        if num_workers is None
        else num_workers,
        "time_budget": time_budget,
    }
    job = validated(Job, asked, "train")
    require_unused(Path(out))
    source = day_source(job.scenario)
    from orrl.training.run import run_training

    return run_training(job, source, Path(out), quiet)


def load_policy(policy: str | Path, scenario: AnyScenario | None = None) -> Policy:
    """A policy file, which is checked against `scenario` if given, or a rule for `scenario`."""
    if scenario is None and policy not in policy_registry.rule_names():
        return policy_registry.load_policy_file(Path(policy))
    return policy_registry.load_policy(policy, day_source(load_scenario(scenario or "paper")))


def evaluate(
    scenario: AnyScenario = "paper",
    policies: AnyPolicy | Iterable[AnyPolicy] | None = None,
    *,
    days: int = 500,
    seed: int = 0,
    out: str | Path | None = None,
    report: bool = True,
) -> Results:
    """Play `policies` (by default the rules) on the same unseen days. `out` gets the files."""
    if out is not None:
        require_unused(Path(out))
    source = day_source(load_scenario(scenario))
    named = named_policies(source, policies)
    if out is None:
        return compare(source, named, days, seed)
    with staged_folder(Path(out)) as folder:
        results = compare(source, named, days, seed, folder)
        if report:
            from orrl.report.results import write_report

            write_report(folder, source, results)
    return results


def named_policies(
    source: DaySource, policies: AnyPolicy | Iterable[AnyPolicy] | None
) -> dict[str, Policy]:
    """Load each policy. A lone trained one is called `learned`; several go by their paths."""
    if policies is None:
        policies = policy_registry.rule_names()
    listed = (
        [policies] if isinstance(policies, str) or not isinstance(policies, Iterable) else policies
    )
    loaded: list[tuple[AnyPolicy, Policy]] = []
    for given in dict.fromkeys(listed):
        if isinstance(given, LearnedPolicy):
            require_same_shape(given, source.scenario, given.name)
        typed = isinstance(given, str | Path)
        loaded.append((given, policy_registry.load_policy(given, source) if typed else given))  # type: ignore[arg-type]
    if not loaded:
        raise InputError("policies: the list is empty. Name at least one policy.")
    names = [policy.name for _, policy in loaded]
    named: dict[str, Policy] = {}
    for given, policy in loaded:
        name = (
            str(given)
            if names.count(policy.name) > 1 and isinstance(given, str | Path)
            else policy.name
        )
        named[f"{name}-{len(named) + 1}" if name in named else name] = policy
    return named
