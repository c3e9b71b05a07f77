"""The trained actor of the `cases` view, in NumPy. It runs on any suite."""

from functools import cached_property

import numpy as np

from orrl.policies.network import LearnedPolicy
from orrl.views.cases import BLOCK_SIZE, CONTEXT_SIZE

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
        seen, width = np.atleast_2d(observations), self.width
        blocks = seen[:, CONTEXT_SIZE:].reshape(len(seen), -1, BLOCK_SIZE)
        offered = blocks[:, :, 0] > 0
        offered[:, 0] = True  # a row of zeros still needs a mean
        counts = offered.sum(axis=1)
        context = self._layer("context", seen[:, :CONTEXT_SIZE])
        cases = self._layer("case_in", blocks[offered])
        cases += context[:, :width].repeat(counts, axis=0)
        np.maximum(cases, 0, out=cases)
        context[:, :width] = np.add.reduceat(cases, counts.cumsum() - counts)
        context[:, :width] /= counts[:, None].astype(np.float32)
        summary = self._layer("summary", np.maximum(context, 0, out=context))
        advice = self._layer("advice", np.maximum(summary, 0, out=summary))
        cases = self._layer("case_out", cases)
        cases += advice[:, :width].repeat(counts, axis=0)
        logits = np.zeros((len(seen), 1 + offered.shape[1]), np.float32)
        logits[:, 1:][offered] = np.maximum(cases, 0, out=cases) @ self.weights["score.weight"][0]
        logits[:, 0] = np.maximum(advice[:, width:], 0) @ self.weights["wait.weight"][0]
        logits[:, 0] += self.weights["wait.bias"]
        return logits.reshape(*np.shape(observations)[:-1], -1)
