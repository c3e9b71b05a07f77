"""A study's report."""

import json
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from orrl.drawing.style import BLUE, GREY, INK, ORANGE, WIDTH, short, svg
from orrl.measures.across_runs import bootstrapped, chance_of_improvement, interquartile_mean
from orrl.measures.gain import Gain, interval
from orrl.report.figures import PATIENTS_COSTS
from orrl.report.page import Block, Chart, Heading, Table, Text, finding, write_page
from orrl.scenario.world import World
from orrl.study.variants.design import Design
from orrl.study.variants.findings import Findings, Standing
from orrl.study.variants.tables import caption, table_rows
from orrl.study.variants.verdict import cautions, sentences
from orrl.training.runs.record import RunRecord

COLOURS = (INK, BLUE, ORANGE, "#009e73", "#cc79a7", "#d55e00", "#56b4e9")
DASHES = ("-", "--", "-.", ":")
_PAIRED = {"reward": "Reward a day"} | {key: title for key, (title, _) in PATIENTS_COSTS.items()}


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
def _paired(standing: Standing, others: Sequence[str]) -> Figure:
    figure = Figure((WIDTH, 0.8 + 0.28 * len(others)))
    panels = figure.subplots(1, len(_PAIRED), sharey=True)
    for axes, (key, title) in zip(panels, _PAIRED.items(), strict=True):
        axes.axvline(0, color=GREY, lw=1)
        for row, variant in enumerate(others):
            gain = Gain(*(standing.variants[one][key] for one in (variant, standing.baseline)))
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


def _learning(trained: Mapping[str, Sequence[RunRecord]], variants: list[str]) -> Iterator[Chart]:
    """Only variants that were validated on the same days share a chart."""
    by_days: dict[Hashable, dict[str, Sequence[RunRecord]]] = defaultdict(dict)
    for name, records in trained.items():
        job = records[0].job
        by_days[str(job.shift), *(one.fingerprint() for one in job.scenarios)][name] = records
    for curves in by_days.values():
        job = next(iter(curves.values()))[0].job
        suites = f"{len(job.scenarios)} suites" if job.others else job.scenario.name
        shift = f", with {World(job.shift)}" if job.shift else ""
        yield Chart(
            f"Learning, on validation days of {suites}{shift}: the mean across seeds, in its 95% "
            "interval. The first tenth of training may lie outside the chart.",
            _curves(curves, variants),
        )


def _of_scenario(findings: Findings, standing: Standing) -> Iterator[Block]:
    label, baseline = standing.label, standing.baseline
    yield Heading(label)
    yield from map(finding, sentences(standing))
    yield Table.of(caption(findings.design, label), table_rows(standing), [baseline])
    whole = [one for one in standing.variants if not standing.failed[one]]
    if baseline in whole and len(whole) > 1:
        yield Chart(
            f"Each variant less {baseline}, on the same seed and days. A dot is one seed, and a "
            "line is the 95% interval of their mean.",
            _paired(standing, [one for one in whole if one != baseline]),
        )
    trained = {name: one for name, one in findings.records[label].items() if name in whole}
    yield from _learning(trained, list(standing.variants))
    rows = [
        [variant, f"{len(warned)}/{len(runs)}", " ".join(warned[0])]
        for variant, runs in standing.scored.items()
        if (warned := [run.warnings for run in runs.values() if run.warnings])
    ]
    if rows:
        headings = ["Variant", "Runs", "What the first of them was told"]
        yield Table("Runs that drew a warning", headings, rows, prose=True)


def _overall(standings: Sequence[Standing]) -> Iterator[Block]:
    variants, baseline = list(standings[0].variants), standings[0].baseline
    whole = [name for name in variants if not any(one.failed[name] for one in standings)]
    scores, rows = {name: np.array([one.scores(name) for one in standings]) for name in whole}, []
    for name, ours in scores.items():
        has_a_rival = name != baseline and baseline in scores
        chance = has_a_rival and bootstrapped(chance_of_improvement, ours, scores[baseline])
        means = (bootstrapped(one, ours).text(".3f") for one in (interquartile_mean, np.mean))
        rows.append([name, *means, chance.text(".2f") if chance else "–"])
    if not rows:
        return
    yield Heading("Over all scenarios")
    yield Text(
        "A normalised score is 0 at the worst rule's reward, and 1 at the best rule's. These "
        "intervals come from a stratified bootstrap, which is too narrow with fewer than about "
        "ten runs. So no finding above rests on them. Any worlds are left out."
    )
    headings = ["Variant", "Interquartile mean", "Mean", "Chance that a run beats a baseline run"]
    yield Table("Normalised scores", headings, rows, [baseline])
    yield Chart("Performance profiles. Further right is better.", _profiles(scores, variants))


def _what_was_run(design: Design) -> Iterator[Block]:
    said = {
        cell.variant: ", ".join(
            f"{k} = {json.dumps(v, ensure_ascii=False)}" for k, v in cell.keys.items()
        )
        for cell in design.cells
    }
    said = {name: keys or "The defaults" for name, keys in said.items()}
    said |= {t.label: f"Days with {t.source.world}" for c in design.cells for t in c.tests[1:]}
    yield Heading("What was run")
    seeds = f"The seeds are {', '.join(map(str, design.seeds))}"
    yield Table(seeds, ["Variant or world", "Is"], list(said.items()), prose=True)


def write_study_report(findings: Findings, path: Path) -> None:
    blocks: list[Block] = [*map(finding, cautions(findings))]
    for standing in findings.standings:
        blocks += _of_scenario(findings, standing)
    believed = {cell.tests[0].label for cell in findings.design.cells}
    blocks += _overall([one for one in findings.standings if one.label in believed])
    blocks += _what_was_run(findings.design)
    footnote = "Where nothing differs, about one 95% interval in twenty leaves out zero."
    write_page(path, f"The study {findings.design.name}", blocks, footnote)
