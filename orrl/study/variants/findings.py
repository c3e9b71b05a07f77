"""What a study's runs show. Intervals are Student's, across seeds.

Each seed has its own test days, which all variants share. So an interval covers both training's
luck and the days', and a difference is taken seed by seed.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from orrl.evaluation.metrics import MEANS
from orrl.measures.across_runs import normalised
from orrl.measures.gain import Gain, Interval, interval
from orrl.study.variants.design import Design
from orrl.study.variants.store import Run, Scored
from orrl.training.runs.record import RunRecord, load_record

Rows = Iterator[dict[str, Any]]


def difference(ours: pd.DataFrame, theirs: pd.DataFrame, key: str = "reward") -> Interval:
    return Gain(ours[key], theirs[key]).interval()


def _columns(name: str, figures: Interval) -> dict[str, float]:
    return dict(zip((name, f"{name}_low", f"{name}_high"), figures, strict=True))


class Standing:
    """On one scenario's days. A variant's or a rule's table has a row for each seed."""

    def __init__(self, label: str, design: Design, scored: dict[str, dict[int, Scored]]) -> None:
        def table(by_seed: dict[int, Any]) -> pd.DataFrame:
            rows = [by_seed.get(seed, {}) for seed in design.seeds]
            return pd.DataFrame(rows, design.seeds, MEANS, float)

        self.label, self.scored, self.baseline = label, scored, design.baseline
        self.failed = +Counter({name: len(design.seeds) - len(scored[name]) for name in scored})
        # Nothing is kept of a variant with a failed run, since the rest would flatter it.
        self.variants = {
            name: table({} if self.failed[name] else {s: one.means for s, one in runs.items()})
            for name, runs in scored.items()
        }
        rules: dict[str, dict[int, Any]] = defaultdict(dict)
        for seed, one in (pair for runs in scored.values() for pair in runs.items()):
            for rule, means in one.rules.items():
                rules[rule][seed] = means
        self.rules = {name: table(by_seed) for name, by_seed in rules.items()}
        self._rule_rewards = {name: one["reward"].mean() for name, one in self.rules.items()}
        self.best_rule = max(self.rules, key=self._rule_rewards.__getitem__, default="")
        self.of_best_rule = self.rules.get(self.best_rule, table({}))

    def scores(self, variant: str) -> np.ndarray:
        return normalised(self.variants[variant]["reward"].to_numpy(), self._rule_rewards.values())

    def summary_rows(self) -> Rows:
        for name, ours in self.variants.items():
            row: dict[str, Any] = {"variant": name, "scenario": self.label}
            for key in MEANS:
                row |= _columns(key, interval(ours[key]))
            row |= _columns("difference", difference(ours, self.variants[self.baseline]))
            row |= _columns("gain", difference(ours, self.of_best_rule))
            row |= {"baseline": self.baseline, "best_rule": self.best_rule}
            yield row | {"runs": len(ours), "failed": self.failed[name]}

    def difference_rows(self) -> Rows:
        rules = {f"{k}-rule" if k in self.variants else k: v for k, v in self.rules.items()}
        for name, ours in self.variants.items():
            for other, theirs in (self.variants | rules).items():
                if other != name:
                    figures = difference(ours, theirs)
                    row = {"variant": name, "other": other, "scenario": self.label}
                    yield row | _columns("difference", figures) | {"is_clear": figures.is_clear}

    def rule_rows(self) -> Rows:
        for name, table in self.rules.items():
            for seed, means in table.iterrows():
                yield {"rule": name, "scenario": self.label, "seed": seed, **means}


class Findings:
    def __init__(self, design: Design, runs: Sequence[Run]) -> None:
        self.design, self.failed = design, dict[str, str]()
        self.records: dict[str, dict[str, list[RunRecord]]] = defaultdict(lambda: defaultdict(list))
        self.run_rows: list[dict[str, Any]] = []
        self._scored: dict[str, dict[str, dict[int, Scored]]] = defaultdict(dict)
        places = {cell.folder: place for place, cell in enumerate(design.cells)}
        for run in sorted(runs, key=lambda run: places[run.cell.folder]):
            self._read(run)
        self.standings = [Standing(label, design, one) for label, one in self._scored.items()]

    def _read(self, run: Run) -> None:
        cell, scores = run.cell, run.scores()
        error = "" if scores.covers(cell) else scores.error or "It did not end."
        about: dict[str, Any] = {"status": "failed" if error else "finished", "error": error}
        about |= {f"{name}_version": version for name, version in scores.versions.items()}
        if error:
            self.failed[str(run)] = error
        elif cell.job:
            record = load_record(run.folder)
            self.records[cell.tests[0].label][cell.variant].append(record)
            about |= record.model_dump(include={"decisions", "training_seconds"})
            about["training_seed"] = record.job.seed
        for test in cell.tests:
            by_seed = self._scored[test.label].setdefault(cell.variant, {})
            if not error:
                by_seed[run.seed] = scores.tests[test.key]
            names = {"variant": cell.variant, "scenario": test.label, "seed": run.seed}
            means = dict.fromkeys(MEANS) if error else by_seed[run.seed].means
            self.run_rows.append({**names, **means, **about})
