"""How a log's days differ: by the day of the week, and before and after a change in its size."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from orrl.scenario.logged import RARELY

SHORTEST_SPAN = 60  # working days, so that no summer's lull is taken for the new level
SHIFT, SHIFT_SHARE = 3, 0.2  # standard errors; and of a day's cases
FEWEST_OF_A_WEEKDAY = 3


def tally(rows: np.ndarray | pd.Series, columns: np.ndarray | pd.Series) -> pd.DataFrame:
    """As `pd.crosstab`, which is many times slower."""
    pairs = pd.DataFrame({"row": np.asarray(rows), "column": np.asarray(columns)})
    return pairs.groupby(["row", "column"]).size().unstack(fill_value=0)


def weekday_of(days: ArrayLike) -> np.ndarray:
    return (np.asarray(days, int) + 3) % 7


def steady_span(sizes: np.ndarray) -> int:
    """The days since the level last shifted, found by splitting them again and again."""
    count = len(sizes)
    if count < 2 * SHORTEST_SPAN:
        return count
    before = np.arange(SHORTEST_SPAN, count - SHORTEST_SPAN + 1)
    sums = sizes.cumsum()[before - 1]
    shifts = abs(sums / before - (sizes.sum() - sums) / (count - before))
    scores = shifts / (sizes.std() * np.sqrt(1 / before + 1 / (count - before)) + 1e-9)
    best = scores.argmax()
    has_shifted = scores[best] > SHIFT and shifts[best] > SHIFT_SHARE * sizes.mean()
    return steady_span(sizes[before[best] :]) if has_shifted else count


def shut_by_weekday(cases: pd.DataFrame, rooms: list[str]) -> dict[int, list[str]]:
    """The rooms that were rarely used on each weekday; in a short log, on any day."""
    used = cases.drop_duplicates(["day", "room"])
    days = tally(used["room"], weekday_of(used["day"])).reindex(rooms, fill_value=0)
    of = pd.Series(weekday_of(used["day"].unique())).value_counts().sort_index()
    on_any_day = days.sum(axis=1) / of.sum()
    shares = {
        day: days[day] / n if n >= FEWEST_OF_A_WEEKDAY else on_any_day for day, n in of.items()
    }
    return {int(day): days.index[share <= RARELY].tolist() for day, share in shares.items()}
