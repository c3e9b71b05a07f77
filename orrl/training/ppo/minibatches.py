"""Cutting an iteration's rows into minibatches."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import tree
from ray.rllib.core.columns import Columns

Rows = dict[str, Any]  # PPO's columns

# Sizes come in such steps, because oneDNN compiles and keeps a kernel for every new shape.
SIZE_STEP = 16


def take(columns: Rows, rows: slice | np.ndarray) -> Rows:
    """Packed candidates lie in the order of their rows, unless `first` says where each row's do."""
    taken: Rows = {
        key: take(values, rows) if isinstance(values, dict) else values[rows]
        for key, values in columns.items()
        if key != "blocks"
    }
    if "blocks" in columns:
        counts, every = taken["counts"], columns["counts"]
        first = taken.pop("first") if "first" in taken else (every.cumsum() - every)[rows]
        shifts = (first - counts.cumsum() + counts).repeat(counts)
        taken["blocks"] = columns["blocks"].take(shifts + np.arange(len(shifts)), axis=0)
    return taken


def _joined(*arrays: np.ndarray) -> np.ndarray:
    return np.concatenate(arrays)


class Minibatches:
    """Each has rows of every part, since a part may be one suite's alone.

    They are about `size` rows each, and together leave out fewer than `SIZE_STEP`.
    """

    def __init__(self, parts: Sequence[Rows], size: int, epochs: int, seed: int) -> None:
        self._epochs, self._seed = epochs, seed
        self._parts, sizes = parts, [len(part[Columns.ACTIONS]) for part in parts]
        rows = sum(sizes)
        step = SIZE_STEP if min(rows, size) >= 8 * SIZE_STEP else 1
        self._count = max(1, round(rows / size))
        edges = np.array([rows // step * n // self._count * step for n in range(self._count + 1)])
        self.rows, self._edges = int(edges[-1]), [edges]
        if len(parts) > 1:
            spread = np.concatenate([np.arange(count) / count for count in sizes])
            owners = np.arange(len(parts)).repeat(sizes)[spread.argsort(kind="stable")]
            places = (np.flatnonzero(owners == number) for number in range(len(parts)))
            self._edges = [own.searchsorted(edges) for own in places]

    def __len__(self) -> int:
        return self._count * self._epochs

    def __iter__(self) -> Iterator[Rows]:
        """The same each time. The rows come shuffled, so the first epoch copies nothing."""
        luck = np.random.default_rng(self._seed)
        for epoch in range(self._epochs):
            by_part: list[list[Any]] = []
            for edges in self._edges:
                cuts = [slice(*pair) for pair in pairwise(edges.tolist())]
                order = luck.permutation(edges[-1] if epoch else 0)
                by_part.append([order[cut] for cut in cuts] if epoch else cuts)
            for rows in zip(*by_part, strict=True):
                first, *others = map(take, self._parts, rows)
                yield tree.map_structure(_joined, first, *others) if others else first
