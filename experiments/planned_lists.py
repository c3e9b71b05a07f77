"""What a better plan earns, and what a policy still adds to it.

Each list is planned three ways, and each plan is played on the same days, which no search saw.
"""

import argparse
from collections.abc import Iterator

import numpy as np
import pandas as pd

from orrl import load_scenario
from orrl.cli.printing.tables import print_table
from orrl.evaluation.metrics import day_table
from orrl.measures import interval
from orrl.planning import day_source
from orrl.planning.list_problem import ListProblem
from orrl.planning.list_search import solve_list
from orrl.planning.sampled import SampledDays
from orrl.planning.tomorrow import plan_day
from orrl.policies import Policy, load_policy
from orrl.scenario.lists import draw_list
from orrl.sim import DaySource, Stream

PLANS = ("draft", "CP-SAT", "sampled")
RULES = ("as-booked", "coordinator", "atcs", "projected")


def _scores(
    source: DaySource, policies: dict[str, Policy], count: int, days: int, seed: int
) -> Iterator[dict[str, object]]:
    """A row for each list, plan and policy. A list that CP-SAT cannot fit whole is passed over."""
    rng, number = np.random.default_rng([seed, len(Stream)]), 0
    while number < count:
        problem = ListProblem(source.scenario, draw_list(source.scenario, rng))
        plans = [solve_list(problem, quick=True)[0], solve_list(problem)[0]]
        if min(map(len, plans)) < len(problem.listed):
            continue
        plans.append(plan_day(source.scenario, problem.listed).table.spots)
        fresh = SampledDays(source, problem, range(number * days, (number + 1) * days), Stream.TEST)
        for plan, spots in zip(PLANS, plans, strict=True):
            for name, policy in policies.items():
                means = day_table(source.scenario, fresh.play(spots, policy)[0]).mean()
                yield {"list": number, "plan": plan, "policy": name, **means}
        number += 1


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("policies", nargs="*", default=["best", "general"])
    parser.add_argument("--scenario", default="hospital")
    parser.add_argument("--lists", type=int, default=30)
    parser.add_argument("--days", type=int, default=500)
    parser.add_argument("--seed", type=int, default=0)
    flags = parser.parse_args()
    source = day_source(load_scenario(flags.scenario))
    policies = {name: load_policy(name, source) for name in (*RULES, *flags.policies)}
    scores = pd.DataFrame(_scores(source, policies, flags.lists, flags.days, flags.seed))
    rewards = scores.pivot(index="list", columns=["plan", "policy"], values="reward")
    minutes = source.scenario.day.slot_minutes

    def row(label: str, cells: Iterator[str]) -> list[str]:
        return [label, *cells]

    def gains(label: str, ours: pd.DataFrame, theirs: pd.DataFrame | pd.Series) -> list[str]:
        return row(label, (interval(gain).text() for _, gain in ours.sub(theirs, axis=0).items()))

    print(f"{flags.lists} lists, {flags.days} days each. Intervals are across lists.\n")
    rows = [row(f"Reward, {p}", (f"{mean:.1f}" for mean in rewards[p].mean())) for p in PLANS]
    rows.append(gains("Sampled over CP-SAT", rewards["sampled"], rewards["CP-SAT"]))
    for plan in ("draft", "sampled"):
        rows += [
            gains(f"Over {rule}, {plan}", rewards[plan], rewards[plan][rule]) for rule in RULES
        ]
    for plan in PLANS[1:]:
        means = scores[scores["plan"] == plan].groupby("policy").mean(numeric_only=True)
        for label, key, scale in (
            ("Emergency wait in minutes", "emergency_wait", minutes),
            ("Emergencies not started in 100 days", "emergencies_unserved", 100),
        ):
            rows.append(row(f"{label}, {plan}", (f"{means[key][n] * scale:.1f}" for n in policies)))
    print_table(["", *policies], rows)


if __name__ == "__main__":
    main()
