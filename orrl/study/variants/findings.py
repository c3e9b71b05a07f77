"""What a study's runs show. Intervals are Student's, across seeds.

Each seed has its own test days, which all variants share. So an interval covers both training's
luck and the days', and a difference is taken seed by seed.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from orrl.evaluation.metrics import MEANS
from orrl.measures.across_runs import normalised
from orrl.measures.gain import Gain, Interval, interval
from orrl.policies import LearnedPolicy, Policy
from orrl.policies.experience import SINGLE_RUNS
from orrl.policies.look_ahead import base_of
from orrl.study.variants.design import Design
from orrl.study.variants.store import Run
from orrl.training.runs.record import RunRecord, load_record

UNKNOWN = Interval(np.nan, np.nan, np.nan)
# What patients pay, with how each is put, and the least that is worth a warning.
COSTS = {
    "emergency_wait_minutes": ("emergencies wait {:.1f} minutes longer", 1.0),
    "emergencies_unserved": ("{:.3f} more emergencies a day never start", 0.005),
    "electives_put_off": ("{:.2f} more electives a day are put off", 0.05),
}


def is_clear(difference: Interval) -> bool:
    return difference.low > 0 or difference.high < 0


def _is_trained(policy: Policy | None) -> bool:
    return policy is not None and isinstance(base_of(policy), LearnedPolicy)


def _spread_out(name: str, figures: Interval) -> dict[str, float]:
    return dict(zip((name, f"{name}_low", f"{name}_high"), figures, strict=True))


class Findings:
    def __init__(self, design: Design, runs: Sequence[Run]) -> None:
        self.design, self.baseline = design, design.baseline
        self.variants = list(dict.fromkeys(cell.variant for cell in design.cells))
        self.scenarios = list(dict.fromkeys(t.label for cell in design.cells for t in cell.tests))
        self.records: dict[tuple[str, str], list[RunRecord]] = {}  # by scenario, then variant
        self.warnings: dict[tuple[str, str], dict[int, list[str]]] = {}  # and then by seed
        self.failed = {
            str(r): r.scores().error or "It did not end." for r in runs if not r.is_finished
        }
        self._rules: dict[tuple[str, str, int], dict[str, Any]] = {}
        rows = [row for run in runs for row in self._rows_of(run)]
        self.runs = self._in_order(pd.DataFrame(rows, dtype=object))
        keys = [dict(zip(("rule", "scenario", "seed"), key, strict=True)) for key in self._rules]
        rules = [key | means for key, means in zip(keys, self._rules.values(), strict=True)]
        self.rules = pd.DataFrame(rules, columns=["rule", "scenario", "seed", *MEANS])

    def _rows_of(self, run: Run) -> Iterator[dict[str, Any]]:
        cell, scores, error = run.cell, run.scores(), self.failed.get(str(run), "")
        about: dict[str, Any] = dict.fromkeys(("training_seed", "decisions", "training_seconds"))
        if cell.job and not error:
            record = load_record(run.folder)
            self.records.setdefault((cell.tests[0].label, cell.variant), []).append(record)
            about = dict(
                zip(
                    about, (record.job.seed, record.decisions, record.training_seconds), strict=True
                )
            )
        about |= {f"{name}_version": version for name, version in scores.versions.items()}
        for test in cell.tests:
            means: dict[str, Any] = dict.fromkeys(MEANS)
            if not error:
                scored = scores.tests[test.key]
                means = scored.means
                self._rules |= {(k, test.label, run.seed): v for k, v in scored.rules.items()}
                self.warnings.setdefault((test.label, cell.variant), {})[run.seed] = scored.warnings
            names = {"variant": cell.variant, "scenario": test.label, "seed": run.seed}
            yield (
                names
                | means
                | {"status": "failed" if error else "finished", "error": error}
                | about
            )

    def _in_order(self, runs: pd.DataFrame) -> pd.DataFrame:
        order = runs["scenario"].map(self.scenarios.index) * len(self.variants)
        order += runs["variant"].map(self.variants.index)
        return runs.iloc[order.argsort(kind="stable")].reset_index(drop=True)

    @cached_property
    def _by_cell(self) -> dict[Any, pd.DataFrame]:
        return dict(list(self.runs.groupby(["scenario", "variant"])))

    def failures(self, scenario: str, variant: str) -> int:
        return int((self._by_cell[scenario, variant]["status"] == "failed").sum())

    def values(self, scenario: str, variant: str, key: str = "reward") -> np.ndarray:
        """One for each seed. All are missing if a run failed, since the rest would flatter it."""
        values = self._by_cell[scenario, variant][key].to_numpy(float, na_value=np.nan)
        return np.full(len(values), np.nan) if self.failures(scenario, variant) else values

    def rule_values(self, scenario: str, rule: str, key: str = "reward") -> np.ndarray:
        by_seed = (self._rules.get((rule, scenario, seed), {}) for seed in self.design.seeds)
        return np.array([means.get(key) for means in by_seed], float)

    def rule_rewards(self, scenario: str) -> pd.Series:
        return self.rules[self.rules["scenario"] == scenario].groupby("rule")["reward"].mean()

    def best_rule(self, scenario: str) -> str:
        rewards = self.rule_rewards(scenario)
        return str(rewards.idxmax()) if len(rewards) else ""

    def difference(self, scenario: str, variant: str, other: str, key: str = "reward") -> Interval:
        return Gain(*(self.values(scenario, one, key) for one in (variant, other))).interval()

    def gain(self, scenario: str, variant: str, key: str = "reward") -> Interval:
        """Over the best rule."""
        theirs = self.rule_values(scenario, self.best_rule(scenario), key)
        return Gain(self.values(scenario, variant, key), theirs).interval()

    def scores(self, variant: str) -> np.ndarray | None:
        """Normalised [scenarios, seeds], unless a run failed."""
        if any(self.failures(one, variant) for one in self.scenarios):
            return None
        by_scenario = (
            (self.values(one, variant), self.rule_rewards(one)) for one in self.scenarios
        )
        return np.array([normalised(*pair) for pair in by_scenario])

    def summary(self) -> pd.DataFrame:
        def row(scenario: str, variant: str) -> dict[str, Any]:
            cells: dict[str, Any] = {"variant": variant, "scenario": scenario}
            for key in MEANS:
                cells |= _spread_out(key, interval(self.values(scenario, variant, key)))
            cells |= _spread_out("difference", self.difference(scenario, variant, self.baseline))
            cells |= {"baseline": self.baseline} | _spread_out("gain", self.gain(scenario, variant))
            counts = {"runs": len(self.design.seeds), "failed": self.failures(scenario, variant)}
            return cells | {"best_rule": self.best_rule(scenario)} | counts

        return pd.DataFrame([row(s, v) for s in self.scenarios for v in self.variants])

    def differences(self) -> pd.DataFrame:
        """Of each variant from every other, and from every rule."""
        rows = []
        for scenario in self.scenarios:
            rewards = {variant: self.values(scenario, variant) for variant in self.variants}
            for rule in self.rule_rewards(scenario).index:
                rewards[f"{rule}-rule" if rule in rewards else rule] = self.rule_values(
                    scenario, rule
                )
            for variant, other in product(self.variants, rewards):
                figures = Gain(rewards[variant], rewards[other]).interval()
                rows += [[variant, other, scenario, *figures, is_clear(figures)]] * (
                    variant != other
                )
        names = ["variant", "other", "scenario", *_spread_out("difference", UNKNOWN), "is_clear"]
        return pd.DataFrame(rows, columns=names)

    def sentences(self, scenario: str) -> Iterator[str]:
        """Each variant against the baseline, and what it costs patients."""
        rule = self.best_rule(scenario)
        for variant in self.variants:
            if failed := self.failures(scenario, variant):
                yield (
                    f"Warning: {failed} of {variant}'s {len(self.design.seeds)} runs failed, so it "
                    "has no mean."
                )
                continue
            rival = f"the best rule, {rule}"
            if variant != self.baseline and not self.failures(scenario, self.baseline):
                rival = self.baseline
                costs = {key: self.difference(scenario, variant, rival, key) for key in MEANS}
            else:
                costs = {key: self.gain(scenario, variant, key) for key in MEANS}
            yield _sentence(variant, rival, costs["reward"])
            worse = [
                words.format(costs[key].mean)
                for key, (words, notable) in COSTS.items()
                if costs[key].mean >= notable and not costs[key].low <= 0
            ]
            if worse:
                yield f"Warning: under {variant}, {', and '.join(worse)} than under {rival}."

    def cautions(self) -> Iterator[str]:
        for run, error in self.failed.items():
            yield f"Warning: {run} failed. {error}"
        if len(self.design.seeds) < 2:
            yield (
                "Caution: these are single runs, so there are no intervals. Training's own luck "
                "may reverse any difference. Give the study more seeds."
            )
        fixed = [c.variant for c in self.design.cells if not c.job and _is_trained(c.policy())]
        if fixed:
            yield f"Caution: {' and '.join(dict.fromkeys(fixed))} came ready trained. {SINGLE_RUNS}"
        if (made := self.runs.filter(like="_version").dropna().drop_duplicates()).shape[0] > 1:
            listed = "; ".join(", ".join(row) for row in made.to_numpy())
            yield f"Caution: the runs were made with different orrl, Ray or PyTorch: {listed}."


def _sentence(variant: str, rival: str, difference: Interval) -> str:
    span = f"95% interval across seeds {difference.low:+,.1f} to {difference.high:+,.1f}"
    if np.isnan(difference.low):
        return f"One seed is too few to compare {variant} with {rival}: {difference.text()} a day."
    if not is_clear(difference):
        return f"{variant} does not clearly differ from {rival}: {difference.mean:+,.1f} ({span})."
    more = "more" if difference.mean > 0 else "less"
    return f"{variant} earns {abs(difference.mean):,.1f} {more} a day than {rival} ({span})."
