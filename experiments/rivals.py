"""Policies against one of them on the same test days, with what a decision takes each.

python experiments/rivals.py hospital best rolling look:atcs --planned 40 --days 300
"""

import argparse
import sys
import time
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from orrl import load_scenario
from orrl.api import named_policies
from orrl.cli.printing.tables import print_table
from orrl.evaluation.compare import compare
from orrl.evaluation.verdict import caveats
from orrl.planning import day_source
from orrl.planning.planned_pool import PlannedPool
from orrl.policies import Policy
from orrl.policies.rules import every_rule
from orrl.sim import DaySource, Simulator, Stream

TIMED_DAYS = 3


def milliseconds(policy: Policy, source: DaySource, seed: int) -> float:
    """Of CPU time for one room's decision, as at a desk. The first day only warms up."""
    took = []
    for number in range(1 + TIMED_DAYS):
        day = Simulator(source.suite, source.draw(seed, range(number, number + 1)))
        while not day.done:
            started = time.process_time()
            day.step(policy.choose(day))
            took += [time.process_time() - started] if number else []
    return 1000 * float(np.mean(took))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario")
    parser.add_argument("policies", nargs="+", help="Gains are over the first.")
    parser.add_argument("--planned", type=int, help="Play this many lists, after orrl plan.")
    parser.add_argument("--days", type=int, default=300)
    parser.add_argument("--seed", type=int, default=1)
    flags = parser.parse_args()
    sys.path.insert(0, str(Path(__file__).resolve().parent.parent))
    scenario = load_scenario(flags.scenario)
    source = day_source(scenario)
    policies = named_policies(source, flags.policies, seed=flags.seed)
    if flags.planned:
        every_rule(source)  # tuned and remembered now, since the planned lists are all test lists
        planned = PlannedPool(scenario, Stream.TEST, flags.planned, drafts=False)
        source = DaySource(scenario, planned)
    with threadpool_limits(1):
        results = compare(source, policies, flags.days, flags.seed)
        times = {
            name: milliseconds(policy, source, flags.seed) for name, policy in policies.items()
        }
    first, minutes = next(iter(policies)), scenario.day.slot_minutes
    columns = {
        "Reward": ("reward", 1, ".1f"),
        "Emergency wait (min)": ("emergency_wait", minutes, ".1f"),
        "Not started in 100 days": ("emergencies_unserved", 100, ".1f"),
        "Urgent wait (min)": ("urgent_wait", minutes, ".0f"),
        "Electives put off": ("electives_put_off", 1, ".2f"),
        "Overtime (min)": ("overtime", minutes, ".0f"),
        "First cases on time": ("first_cases_on_time", 1, ".1%"),
    }
    rows = [
        [
            name,
            results.gain(name, first).text("+.2f"),
            f"{times[name]:.3g}" if name in times else "–",
            *(
                f"{results.scores[name][key].mean() * n:{spec}}"
                for key, n, spec in columns.values()
            ),
        ]
        for name in dict.fromkeys([*policies, "atcs", results.coordinator])
    ]
    print(f"{scenario.name}: {flags.days:,} test days of seed {flags.seed}.\n")
    print_table(["Policy", f"Gain over {first}", "A decision (ms)", *columns], rows)
    print("", *caveats(results), sep="\n")


if __name__ == "__main__":
    main()
