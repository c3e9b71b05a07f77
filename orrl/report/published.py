"""Our figures beside the paper's."""

from collections.abc import Iterator

from orrl.evaluation.metrics import PAPER_METRICS
from orrl.evaluation.published import (
    PUBLISHED_DAYS,
    in_published_mix,
    published_means,
    standard_errors_off,
    subset,
    with_paper_weights,
)
from orrl.evaluation.results import Results
from orrl.report.comparison import SUBSETS, metric_heading, number
from orrl.report.page import Block, Heading, Table, Text
from orrl.scenario import load_scenario

PAPER_SCENARIOS = {
    "paper": (
        "This scenario follows the paper's formula and its own plan, so its delays and rewards "
        "are not comparable with the published ones."
    ),
    "paper-tables": (
        "Setups and plan were fitted to the published table, so agreement shows consistency, not "
        "that we have the authors' inputs."
    ),
    "paper-guarded": (
        "Rewards here are recomputed with the paper's weights. Our rules obey the guardrail, and "
        "the published ones do not."
    ),
}


def beside_published(results: Results) -> Iterator[Block]:
    ours = results.scenario.fingerprint()
    name = next(
        (name for name in PAPER_SCENARIOS if load_scenario(name).fingerprint() == ours), None
    )
    if name is None or any(
        subset(results.scores[results.best_rule], key).empty for key in PUBLISHED_DAYS
    ):
        return
    yield Heading("Beside the published figures", 3)
    yield Text(
        f"{PAPER_SCENARIOS[name]} No reading of pre-s that we tried gives its published row."
    )
    if name == "paper-tables":
        off = standard_errors_off(results)
        yield Text(
            f"{(off <= 3).sum()} of the five priority rules' {len(off)} published means lie "
            "within 3 standard errors of ours."
        )
    minutes = {
        key: results.scenario.day.slot_minutes if m.is_time else 1
        for key, m in PAPER_METRICS.items()
    }
    for key, title in SUBSETS.items():
        theirs, rows = published_means(key), []
        for policy, days in results.scores.items():
            row = "marl" if policy in results.challengers else policy
            if row in theirs.index:
                days = with_paper_weights(days)
                means = in_published_mix(days) if key == "all" else subset(days, key).mean()
                rows.append(
                    [
                        policy,
                        *(
                            f"{number(means[m] * scale)} [{number(theirs.loc[row, m] * scale)}]"
                            for m, scale in minutes.items()
                        ),
                    ]
                )
        mix = ", in the paper's mix of 174 and 326" if key == "all" else ""
        yield Table(
            f"{title}{mix}: ours [published]",
            ["Policy", *map(metric_heading, PAPER_METRICS)],
            rows,
            results.challengers,
        )
