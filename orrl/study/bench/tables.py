"""The benchmark's tables."""

from typing import Any

import pandas as pd

from orrl.measures import Interval
from orrl.report.figures import PATIENTS_COSTS, number
from orrl.report.page import Row
from orrl.study.bench.instances import Reference


def reward_rows(scores: Reference) -> list[Row]:
    """The user's policy comes first, then the shipped ones, and then the rules."""
    names = dict.fromkeys(name for by_policy in scores.values() for name in reversed(by_policy))
    return [
        {"Instance": instance} | {n: number(by_policy.get(n, {}).get("reward"), 1) for n in names}
        for instance, by_policy in scores.items()
    ]


def gain_row(instance: str, ours: dict[str, Any], reference: dict[str, dict[str, Any]]) -> Row:
    gain, theirs = Interval(ours["gain"], ours["gain_low"], ours["gain_high"]), ours["best_rule"]
    row = {"Instance": instance, "Gain (95% interval)": gain.text()}
    for key, (heading, places) in PATIENTS_COSTS.items():
        row[heading] = f"{number(ours[key], places)} ({number(reference[theirs][key], places)})"
    return row | {"Best rule": theirs}


def standing_rows(standings: pd.DataFrame) -> list[Row]:
    columns = {"iqm": ("Interquartile mean", 3), "score": ("Mean score", 3)} | PATIENTS_COSTS
    return [
        {"Policy": str(name)} | {title: number(row[k], n) for k, (title, n) in columns.items()}
        for name, row in standings.iterrows()
    ]
