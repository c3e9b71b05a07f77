"""The trained actor of the `cases` view, in NumPy. It runs on any suite."""

from functools import cached_property

import numpy as np

from orrl.policies.network import LearnedPolicy, Weighed
from orrl.sim import Simulator
from orrl.views.cases import CasesView, Packed

LAYERS = ("context", "case_in", "summary", "advice", "case_out")


class CasePolicy(LearnedPolicy):
    """One network scores each candidate, from its features and a summary of all the others."""

    view_name = "cases"
    wait_bias = "wait.bias"

    @cached_property
    def _transposed(self) -> dict[str, np.ndarray]:
        return {name: self.weights[f"{name}.weight"].T.copy() for name in LAYERS}

    @property
    def width(self) -> int:
        return len(self.weights["case_in.weight"])

    def _layer(self, name: str, inputs: np.ndarray) -> np.ndarray:
        sums = inputs @ self._transposed[name]
        if (bias := self.weights.get(f"{name}.bias")) is not None:
            sums += bias
        return sums

    def logits(self, observations: np.ndarray) -> np.ndarray:
        logits = self._logits(Packed.of(np.atleast_2d(observations)))
        return logits.reshape(*np.shape(observations)[:-1], -1)

    def weigh(self, simulator: Simulator) -> Weighed:
        shown = self.sight.shown(simulator)
        seen, choices = CasesView().packed(shown)
        seen = seen._replace(context=self.sight.widened(seen.context, shown))
        return Weighed(
            np.where(choices.masks, self._logits(seen), -np.inf), choices, seen._asdict()
        )

    def _logits(self, seen: Packed) -> np.ndarray:
        width, counts = self.width, seen.counts
        rows, firsts = np.arange(len(counts)).repeat(counts), counts.cumsum() - counts
        context = self._layer("context", seen.context)
        cases = self._layer("case_in", seen.blocks)
        cases += context[rows, :width]
        np.maximum(cases, 0, out=cases)
        context[:, :width] = _means(cases, firsts, counts)
        summary = self._layer("summary", np.maximum(context, 0, out=context))
        advice = self._layer("advice", np.maximum(summary, 0, out=summary))
        cases = self._layer("case_out", cases)
        cases += advice[rows, :width]
        logits = np.zeros((len(counts), CasesView.action_count), np.float32)
        scores = np.maximum(cases, 0, out=cases) @ self.weights["score.weight"][0]
        logits[rows, 1 + np.arange(len(rows)) - firsts[rows]] = scores
        logits[:, 0] = np.maximum(advice[:, width:], 0) @ self.weights["wait.weight"][0]
        logits[:, 0] += self.weights["wait.bias"]
        return logits


def _means(cases: np.ndarray, firsts: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Of each row's candidates. Most rows have only one, and NumPy's `reduceat` is slow."""
    total = cases.take(firsts, axis=0)
    several = np.flatnonzero(counts > 1)
    for number in range(1, counts.max(initial=1)):
        rows = several[counts[several] > number]
        total[rows] += cases[firsts[rows] + number]
    total[several] /= counts[several, None].astype(np.float32)
    return total
