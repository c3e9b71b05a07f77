"""Compare policies with the best rule on every suite in a folder.

orrl suites --seed 3 --count 30 --fewest-rooms 3 --most-rooms 30 --out unseen
python experiments/many_suites.py unseen general
"""

import argparse
import math

import orrl
from orrl.cli.printing.tables import print_table
from orrl.scenario.load import load_scenarios


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder")
    parser.add_argument("policies", nargs="+")
    parser.add_argument("--days", type=int, default=500)
    parser.add_argument("--seed", type=int, default=0)
    asked = parser.parse_args()
    by_suite = [
        orrl.evaluate(scenario, asked.policies, days=asked.days, seed=asked.seed)
        for scenario in load_scenarios(asked.folder)
    ]
    for policy in by_suite[0].policies:
        rows = []
        for results in by_suite:
            scenario, rule = results.scenario, results.best_rule
            wait, left = (
                results.gain(policy, results.coordinator, metric).mean
                for metric in ("emergency_wait", "emergencies_unserved")
            )
            costs = f"{wait * scenario.day.slot_minutes:+.1f}", f"{100 * left:+.1f}"
            costs = ("–", "–") if math.isnan(wait) else costs  # it has no emergencies
            reward, gain = results.scores[rule]["reward"].mean(), results.gain(policy).text()
            rows.append(
                [scenario.name, str(scenario.room_count), rule, f"{reward:.0f}", gain, *costs]
            )
        beside = "Emergencies against coordinator:\nwait (min)", "\nleft in 100 days"
        print_table(
            ["Suite", "Rooms", "Best rule", "Its reward", f"Gain of {policy}", *beside], rows
        )
        gains = [results.gain(policy) for results in by_suite]
        print(
            f"\n{policy} is ahead on {sum(gain.mean > 0 for gain in gains)} of {len(gains)} "
            f"suites, clearly ahead on {sum(gain.low > 0 for gain in gains)}, and clearly "
            f"behind on {sum(gain.high < 0 for gain in gains)}.\n"
        )


if __name__ == "__main__":
    main()
