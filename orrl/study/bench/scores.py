"""Playing a policy on the benchmark, and placing it among the reference scores."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from orrl.errors import InputError
from orrl.evaluation.compare import day_chunks, played_on
from orrl.evaluation.metrics import day_table, means_in_minutes
from orrl.measures.across_runs import interquartile_mean, normalised
from orrl.measures.gain import Gain, interval
from orrl.policies import Policy
from orrl.policies.file import Misfit, OwnCode
from orrl.policies.registry import Effort, named_policies
from orrl.policies.rules import rule_names
from orrl.report.figures import PATIENTS_COSTS
from orrl.study.bench.instances import SEED, Instance, Reference, load_instance

EACH_INSTANCE = "{instance}"  # in a policy's path


def days_of(policy: Policy, instance: Instance) -> pd.DataFrame:
    source = instance.source()
    return pd.concat(
        day_table(source.scenario, played_on(source, policy.name, policy, chunk), chunk[2])
        for chunk in day_chunks(source, instance.days, SEED)
    )


def scores_of(
    given: str, names: Iterable[str], own: OwnCode, futures: int
) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each instance's means, with intervals over days. A reward is None if the policy misfits."""
    loaded = []
    for name in names:  # all of them first, so that a missing file wastes no time
        instance, its_own = load_instance(name), given.replace(EACH_INSTANCE, name)
        try:
            (policy,) = named_policies(instance.source(), its_own, own, Effort(futures)).values()
            loaded.append((name, instance, policy))
        except Misfit as misfit:
            yield name, {"reward": None, "skipped": str(misfit)}
    for name, instance, policy in loaded:
        yield name, _score(policy, instance)


def _score(policy: Policy, instance: Instance) -> dict[str, Any]:
    try:
        days = days_of(policy, instance)
    except InputError as error:
        raise InputError(f"{instance.scenario.name}: {error}") from error
    rewards = days["reward"].to_numpy()
    gain = Gain(rewards.round(6), instance.best_rule_rewards).interval()
    names = "reward_low", "reward_high", "gain", "gain_low", "gain_high"
    figures = np.round([*interval(rewards)[1:], *gain], 6).tolist()
    about = {"best_rule": instance.best_rule, "days": instance.days}
    return (
        means_in_minutes(instance.scenario, days) | dict(zip(names, figures, strict=True)) | about
    )


def standings(scores: Reference) -> pd.DataFrame:
    """Each policy that played all these instances, the best first."""
    rows = [
        {"policy": policy, "score": float(normalised(means["reward"], of_rules))}
        | {key: means[key] for key in PATIENTS_COSTS}
        for by_policy in scores.values()
        for of_rules in [[by_policy[rule]["reward"] for rule in rule_names() if rule in by_policy]]
        for policy, means in by_policy.items()
    ]
    groups = pd.DataFrame(rows).set_index("policy").astype(float).groupby("policy", sort=False)
    table = groups.mean()
    table.insert(0, "iqm", groups["score"].agg(interquartile_mean))
    return table[groups.size() == len(scores)].sort_values("iqm", ascending=False, kind="stable")
