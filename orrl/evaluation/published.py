"""The figures that Liu, Chen, Borndörfer and Koch report, and how to compare with them."""

from pathlib import Path

import numpy as np
import pandas as pd

from orrl.evaluation.metrics import PAPER_METRICS
from orrl.evaluation.results import Results

# Implied by the paper's three subsets of its 500 test days.
PUBLISHED_DAYS = {"emergency": 174, "no_emergency": 326}
PAPER_OVERTIME_COST = 0.005  # a slot
PRIORITY_RULES = ("spt-u", "lpt-u", "ne-lpt", "e-lpt", "ne-spt")


def published_results() -> pd.DataFrame:
    """The `mean` and `sd` for each subset, policy and metric. Times are in 6-minute slots."""
    table = pd.read_csv(Path(__file__).parent / "data" / "published_results.csv")
    return table.set_index(["subset", "policy", "metric"]).sort_index()


def subset(days: pd.DataFrame, name: str) -> pd.DataFrame:
    """The rows of `all`, `emergency` or `no_emergency` days."""
    return days if name == "all" else days[days["emergency"] == (name == "emergency")]


def in_published_mix(days: pd.DataFrame) -> pd.Series:
    """Means, weighted to the paper's share of emergency days."""
    total = sum(PUBLISHED_DAYS.values())
    return sum(
        subset(days, name)[list(PAPER_METRICS)].mean() * count / total
        for name, count in PUBLISHED_DAYS.items()
    )


def published_means(subset_name: str) -> pd.DataFrame:
    """A row for each policy and a column for each metric."""
    return published_results().loc[subset_name, "mean"].unstack()[list(PAPER_METRICS)]


def standard_errors_off(results: Results) -> pd.Series:
    """How far each of the priority rules' 70 published subset means lies from ours."""
    published = published_results()
    distances = {}
    for name, count in PUBLISHED_DAYS.items():
        for rule in PRIORITY_RULES:
            ours = subset(results.scores[rule], name)
            for metric in PAPER_METRICS:
                mean, sd = published.loc[(name, rule, metric)]
                error = max(sd, ours[metric].std()) / np.sqrt(count)
                distances[name, rule, metric] = abs(ours[metric].mean() - mean) / error
    return pd.Series(distances)


def with_paper_weights(days: pd.DataFrame) -> pd.DataFrame:
    """The same days, rewarded with the paper's price of overtime and no cost for cases left."""
    overtime_cost = PAPER_OVERTIME_COST * days["overtime"]
    return days.assign(reward=days["revenue"] - days["waiting_cost"] - overtime_cost)
