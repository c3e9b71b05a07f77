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
from orrl.report.comparison import SUBSETS
from orrl.report.figures import metric_heading, number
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


def _table(results: Results, key: str) -> Table:
    theirs, rows = published_means(key), []
    for policy, days in results.scores.items():
        published_as = "marl" if policy in results.challengers else policy
        if published_as not in theirs.index:
            continue
        days = with_paper_weights(days)
        ours = in_published_mix(days) if key == "all" else subset(days, key).mean()
        row = {"Policy": policy}
        for name, metric in PAPER_METRICS.items():
            scale = metric.shown(results.scenario.day.slot_minutes)
            published = number(theirs.loc[published_as, name] * scale)
            row[metric_heading(name)] = f"{number(ours[name] * scale)} [{published}]"
        rows.append(row)
    title = SUBSETS[key]
    if key == "all":
        title += ", weighted as the paper's 174 days with an emergency and 326 without"
    return Table.of(f"{title}: ours [published]", rows, results.challengers)


def beside_published(results: Results) -> Iterator[Block]:
    ours, days = results.scenario.fingerprint(), results.scores[results.best_rule]
    name = next((n for n in PAPER_SCENARIOS if load_scenario(n).fingerprint() == ours), None)
    if name is None or any(subset(days, key).empty for key in PUBLISHED_DAYS):
        return
    yield Heading("Beside the published figures", 3)
    yield Text(
        f"{PAPER_SCENARIOS[name]} We found no version of pre-s that gives its published figures."
    )
    if name == "paper-tables":
        off = standard_errors_off(results)
        yield Text(
            f"{(off <= 3).sum()} of the five priority rules' {len(off)} published means lie "
            "within 3 standard errors of ours."
        )
    yield from (_table(results, key) for key in SUBSETS)
