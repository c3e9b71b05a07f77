"""How features are declared, and the small pieces that they are made of."""

from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple, Self

import numpy as np

from orrl.sim import Days, State, Suite
from orrl.sim.jit import compiled, compiled_around, inlined
from orrl.sim.outlook import Workload

ROOM_QUANTILES = 6
FEATURE_LIMIT = 10.0


class Features(IntEnum):
    """Declare each as `name = "its unit"`. Its value is then its place: `out[Block.name]`.

    A "case" as a unit of time is the suite's typical case. "Squashed" is `squash` of the quantity.
    """

    unit: str

    def __new__(cls, unit: str) -> Self:
        place = len(cls.__members__)
        feature = int.__new__(cls, place)
        feature._value_, feature.unit = place, unit
        return feature


class Layout(NamedTuple):
    """Where one group's features lie in an observation."""

    suite_at: int
    first_type_at: int
    block_size: int  # from one type's features to the next one's


class Sheet(NamedTuple):
    """What a group of features is written on."""

    out: np.ndarray  # zeroed [features] for one day, or [live days, features]
    layout: Layout
    workload: Workload  # space to work in


# Fills one day's sheet. Write it in the Python that Numba compiles, undecorated.
FillDay = Callable[[Suite, Days, State, int, Sheet], None]


def for_live_days(fill_day: FillDay) -> Callable[..., None]:
    """The compiled function that fills a sheet with a row for each live day."""

    def fill(suite: Suite, days: Days, state: State, live: np.ndarray, sheet: Sheet) -> None:
        out, layout, workload = sheet
        for place in range(len(live)):
            fill_day(suite, days, state, live[place], Sheet(out[place], layout, workload))

    return compiled_around(fill_day, fill)


@inlined
def block_at(layout: Layout, kind: int) -> int:
    return layout.first_type_at + layout.block_size * kind


@inlined
def clip(features: np.ndarray) -> None:
    for place in range(len(features)):
        features[place] = min(FEATURE_LIMIT, max(-FEATURE_LIMIT, features[place]))


@compiled
def clip_rows(rows: np.ndarray) -> None:
    for row in range(len(rows)):
        clip(rows[row])


@inlined
def squash(value: float) -> float:
    """Into (-2, 2), keeping detail near 0."""
    return 2 * value / (1.0 + abs(value))


@inlined
def insert_sorted(values: np.ndarray, count: int, value: float) -> None:
    while count > 0 and values[count - 1] > value:
        values[count] = values[count - 1]
        count -= 1
    values[count] = value


@inlined
def write_quantiles(suite: Suite, times: np.ndarray, out: np.ndarray, at: int) -> None:
    for quantile in range(ROOM_QUANTILES):
        rank = (2 * quantile + 1) * suite.rooms // (2 * ROOM_QUANTILES)
        out[at + quantile] = squash(times[rank] / (2 * suite.time_unit))
