"""Cutting an iteration's rows into minibatches."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import torch

# Sizes come in such steps, because oneDNN compiles and keeps a kernel for every new shape.
SIZE_STEP = 16


def cuts(rows: int, size: int) -> list[slice]:
    """Even shares of about `size` rows. Together they leave out fewer than `SIZE_STEP`."""
    step = SIZE_STEP if min(rows, size) >= 8 * SIZE_STEP else 1
    count = max(1, round(rows / size))
    edges = [rows // step * n // count * step for n in range(count + 1)]
    return [slice(first, end) for first, end in pairwise(edges)]


def take(columns: dict[str, Any], rows: slice | torch.Tensor) -> dict[str, Any]:
    return {
        key: take(values, rows) if isinstance(values, dict) else values[rows]
        for key, values in columns.items()
    }


def minibatches(
    columns: dict[str, Any], shares: list[slice], epochs: int
) -> Iterator[dict[str, Any]]:
    """The rows come shuffled, so the first epoch copies nothing."""
    for epoch in range(epochs):
        shuffled = take(columns, torch.randperm(shares[-1].stop)) if epoch else columns
        yield from (take(shuffled, share) for share in shares)
