"""A study's report."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from orrl.drawing.style import BLUE, GREY, INK, ORANGE, WIDTH, short, svg
from orrl.measures.across_runs import bootstrapped, chance_of_improvement, interquartile_mean
from orrl.measures.gain import Gain, interval
from orrl.report.page import Block, Chart, Heading, Table, Text, finding, write_page
from orrl.study.variants.findings import Findings
from orrl.study.variants.tables import caption, scenario_rows
from orrl.training.runs.record import RunRecord

COLOURS = (INK, BLUE, ORANGE, "#009e73", "#cc79a7", "#d55e00", "#56b4e9")
DASHES = ("-", "--", "-.", ":")
_PAIRED = {
    "reward": "Reward a day",
    "emergency_wait_minutes": "Emergency wait (min)",
    "emergencies_unserved": "Emergencies unserved",
    "electives_put_off": "Electives put off",
}


def _styles(variants: Sequence[str]) -> dict[str, dict[str, Any]]:
    pairs = zip(variants, cycle(COLOURS), cycle(DASHES))
    return {variant: {"color": colour, "ls": dash} for variant, colour, dash in pairs}


def _band(records: Sequence[RunRecord], key: str) -> np.ndarray:
    """Millions of decisions, and the mean and its interval there, as far as every run went."""
    curves = [pd.DataFrame(one.curve).reindex(columns=["decisions", key]) for one in records]
    shortest = min(curves, key=lambda curve: curve["decisions"].iloc[-1])["decisions"]
    values = np.array([np.interp(shortest, *curve.to_numpy().T) for curve in curves])
    return np.vstack([shortest / 1e6, np.array([interval(column) for column in values.T]).T])


@svg
def _curves(by_variant: Mapping[str, Sequence[RunRecord]], variants: Sequence[str]) -> Figure:
    figure, first = Figure((WIDTH, 3.6)), next(iter(by_variant.values()))[0]
    panels, styles = figure.subplots(1, 2), _styles(variants)
    panels[0].axhline(first.best_rule_validation_reward, color=GREY, lw=1, label="the best rule")
    for axes, key in zip(panels, ("reward", "emergency_wait"), strict=True):
        late = [first.best_rule_validation_reward] * (key == "reward")
        for variant, records in by_variant.items():
            decisions, *figures = _band(records, key)
            scale = 1 if key == "reward" else records[0].job.scenario.day.slot_minutes
            mean, low, high = scale * np.array(figures)
            # With a space, since Matplotlib leaves out a label that begins with an underscore.
            axes.plot(decisions, mean, label=f" {short(variant)}", **styles[variant])
            axes.fill_between(
                decisions, low, high, color=styles[variant]["color"], alpha=0.15, lw=0
            )
            late += [*mean[decisions >= decisions[-1] / 10]]
        if len(late := [value for value in late if np.isfinite(value)]):
            margin = 0.25 * np.ptp(late) + 0.5
            axes.set_ylim(min(late) - margin, max(late) + margin)
        label = _PAIRED.get(key) or _PAIRED[f"{key}_minutes"]
        axes.set(xlabel="Millions of decisions", ylabel=label)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


@svg
def _paired(findings: Findings, scenario: str, others: Sequence[str]) -> Figure:
    figure = Figure((WIDTH, 0.8 + 0.28 * len(others)))
    panels = figure.subplots(1, len(_PAIRED), sharey=True)
    for axes, (key, title) in zip(panels, _PAIRED.items(), strict=True):
        axes.axvline(0, color=GREY, lw=1)
        for row, variant in enumerate(others):
            gain = Gain(*(findings.values(scenario, v, key) for v in (variant, findings.baseline)))
            mean, low, high = gain.interval()
            axes.plot(gain.differences, [row + 0.25] * len(gain.differences), ".", color=GREY, ms=4)
            axes.plot([low, high], [row, row], color=BLUE)
            axes.plot(mean, row, "D", color=BLUE, ms=4)
        axes.set_title(title, loc="left", size=8.5)
        axes.locator_params("x", nbins=4)
    panels[0].set_yticks(range(len(others)), list(map(short, others)))
    panels[0].set_ylim(len(others) - 0.4, -0.5)
    return figure


@svg
def _profiles(scores: Mapping[str, np.ndarray], variants: Sequence[str]) -> Figure:
    figure, styles = Figure((WIDTH, 3)), _styles(variants)
    axes = figure.add_subplot(xlabel="Normalised score", ylabel="Share of runs above it")
    for variant, values in scores.items():
        axes.ecdf(values.ravel(), complementary=True, label=f" {short(variant)}", **styles[variant])
    figure.legend(loc="outside right center")
    return figure


def _of_scenario(findings: Findings, scenario: str) -> Iterator[Block]:
    yield Heading(scenario)
    yield from map(finding, findings.sentences(scenario))
    yield Table.of(
        caption(findings, scenario), scenario_rows(findings, scenario), [findings.baseline]
    )
    whole = [one for one in findings.variants if not findings.failures(scenario, one)]
    if findings.baseline in whole and (others := [v for v in whole if v != findings.baseline]):
        yield Chart(
            f"Each variant less {findings.baseline}, on the same seed and days. A dot is one seed, "
            "and a line is the 95% interval of their mean.",
            _paired(findings, scenario, others),
        )
    if curves := {
        v: findings.records[scenario, v] for v in whole if (scenario, v) in findings.records
    }:
        yield Chart(
            "Learning, on validation days: the mean across seeds, in its 95% interval. The first "
            "tenth of training may lie outside the chart.",
            _curves(curves, findings.variants),
        )
    rows = [
        [variant, f"{len(warned)} of {len(by_seed)}", " ".join(warned[0])]
        for variant in whole
        for by_seed in [findings.warnings[scenario, variant]]
        if (warned := [lines for lines in by_seed.values() if lines])
    ]
    if rows:
        headings = ["Variant", "Runs", "What the first of them was told"]
        yield Table("Runs that drew a warning against the rules", headings, rows, prose=True)


def _overall(findings: Findings) -> Iterator[Block]:
    scores = {v: found for v in findings.variants if (found := findings.scores(v)) is not None}
    rows = [
        {
            "Variant": variant,
            "Interquartile mean": bootstrapped(interquartile_mean, ours).text(".3f"),
            "Mean": bootstrapped(np.mean, ours).text(".3f"),
            "Chance that a run beats one of the baseline's": "–"
            if variant == findings.baseline or findings.baseline not in scores
            else bootstrapped(chance_of_improvement, ours, scores[findings.baseline]).text(".2f"),
        }
        for variant, ours in scores.items()
    ]
    if not rows:
        return
    yield Heading("Over all scenarios")
    yield Text(
        "A normalised score is 0 at the worst rule's reward, and 1 at the best rule's. These "
        "intervals come from a stratified bootstrap, which is too narrow with fewer than about "
        "ten runs. So no finding above rests on them."
    )
    yield Table.of("Normalised scores", rows, [findings.baseline])
    yield Chart(
        "Performance profiles. Further right is better.", _profiles(scores, findings.variants)
    )


def write_study_report(findings: Findings, path: Path) -> None:
    blocks: list[Block] = [*map(finding, findings.cautions())]
    for scenario in findings.scenarios:
        blocks += _of_scenario(findings, scenario)
    footnote = "Where nothing differs, about one 95% interval in twenty leaves out zero."
    write_page(path, f"The study {findings.design.name}", [*blocks, *_overall(findings)], footnote)
