"""How the lists and the staffed rooms vary with the day of the week, the month and the years."""

import numpy as np
import pandas as pd
from scipy.special import bdtr, fdtrc

SHORTEST_SPAN, MIX_DAYS = 40, 120  # working days
SHIFT = 3  # standard errors
SEASON_SPAN = 540  # days that a log must cover, so that most months are seen twice
CHANCE = 0.001  # a pattern is kept if chance would show one as strong less often than this
FEWEST_OF_A_WEEKDAY = 3
RARELY = 0.2  # a room that is used on no more of a weekday's days is taken to be shut then


def tally(rows: np.ndarray | pd.Series, columns: np.ndarray | pd.Series) -> pd.DataFrame:
    """As `pd.crosstab`, which is many times slower."""
    pairs = pd.DataFrame({"row": np.asarray(rows), "column": np.asarray(columns)})
    return pairs.groupby(["row", "column"]).size().unstack(fill_value=0)


def weekday_of(days: np.ndarray | pd.Series) -> np.ndarray:
    return (np.asarray(days, int) + 3) % 7


def _month_of(days: np.ndarray) -> np.ndarray:
    return days.astype(int).astype("M8[D]").astype("M8[M]").astype(int) % 12


def _effects(values: np.ndarray, labels: np.ndarray, trend: np.ndarray) -> tuple[np.ndarray, float]:
    """What each value's label adds to the trend, and the p-value of the labels as a whole."""
    plain = np.c_[np.ones(len(values)), trend - trend.mean()]
    full = np.c_[plain, labels[:, None] == np.unique(labels)[1:]]
    plain_fit, full_fit = (np.linalg.lstsq(x, values)[0] for x in (plain, full))
    before = ((values - plain @ plain_fit) ** 2).sum()
    after = ((values - full @ full_fit) ** 2).sum()
    added, spare = full.shape[1] - 2, len(values) - full.shape[1]
    if min(added, spare) < 1 or before - after < 1e-6:
        return np.zeros(len(values)), 1.0
    effects = full[:, 2:] @ full_fit[2:]
    chance = fdtrc(added, spare, (before - after) / added / max(after / spare, 1e-12))
    return effects - effects.mean(), float(chance)


class Patterns:
    """`counts` has a row for each working day, in order, and a column for each type."""

    def __init__(self, counts: pd.DataFrame, is_elective: np.ndarray) -> None:
        days, cases = counts.index.to_numpy(), counts.to_numpy()
        self.by_weekday = self._weekdays(cases, days, is_elective)
        times = np.ones(cases.shape)  # each day's expected count, as a multiple of an average day's
        for weekday, factors in self.by_weekday.items():
            times[weekday_of(days) == weekday] = factors

        def sizes(chosen: np.ndarray) -> np.ndarray:
            """Each day's count of these types, as if it were an average day."""
            usual = cases.mean(axis=0) * chosen
            return (cases @ chosen) * usual.sum() / (times @ usual).clip(1e-9)

        def daily_mean(span: int) -> np.ndarray:
            """Each type's count on an average day, over that many of the latest days."""
            return cases[-span:].sum(axis=0) / times[-span:].sum(axis=0).clip(1e-9)

        self.by_month = self._seasons(sizes(is_elective), days)
        season = np.array([self.by_month.get(month, 1) for month in _month_of(days)])
        times *= np.where(is_elective, season[:, None], 1)
        self.daily, self.spans = np.zeros(len(is_elective)), []
        for chosen in (is_elective, ~is_elective):
            span = _steady_span(sizes(chosen))
            # A short span tells how many cases come, but not how rare a rare type is.
            daily, mix = daily_mean(span), daily_mean(max(span, MIX_DAYS))
            self.daily += chosen * mix * (daily @ chosen) / max(mix @ chosen, 1e-9)
            self.spans.append(span)  # the latest days that the electives, and the others, rest on
        surprises = ((cases - times * self.daily) @ is_elective)[-max(self.spans[0], MIX_DAYS) :]
        self.size_sd = float(surprises.std(ddof=1)) if len(surprises) > 1 else None

    def _seasons(self, sizes: np.ndarray, days: np.ndarray) -> dict[int, float]:
        if days[-1] - days[0] < SEASON_SPAN or not sizes.any():
            return {}
        effects, chance = _effects(sizes, _month_of(days), days)
        if not chance < CHANCE:
            return {}
        factors = (1 + effects / sizes.mean()).clip(0.1).round(2).tolist()
        return dict(sorted(zip(_month_of(days).tolist(), factors, strict=True)))

    def _weekdays(
        self, level: np.ndarray, days: np.ndarray, is_elective: np.ndarray
    ) -> dict[int, np.ndarray]:
        """For each usual weekday, each type's count as a multiple of its mean."""
        weekday, weekdays = weekday_of(days), usual_weekdays(days)
        usual = np.isin(weekday, weekdays)
        if len(weekdays) < 2:
            return {}
        sizes = level[:, is_elective].sum(axis=1)
        *chances, of_size = (
            _effects(x[usual], weekday[usual], days[usual])[1] for x in (*level.T, sizes)
        )
        varies = is_elective & (np.array(chances) < CHANCE)
        if not varies.any() and of_size >= CHANCE:
            return {}
        rest = is_elective & ~varies  # too rare to judge alone, so they vary as one
        level = np.where(rest, level[:, rest].sum(axis=1, keepdims=True), level)
        times = {day: level[weekday == day].mean(0) / level.mean(0).clip(1e-9) for day in weekdays}
        return {day: np.where(is_elective, times[day], 1).round(2) for day in weekdays}


def _steady_span(sizes: np.ndarray) -> int:
    """The days since the level last shifted, found by splitting them again and again."""
    count = len(sizes)
    if count < 2 * SHORTEST_SPAN:
        return count
    before = np.arange(SHORTEST_SPAN, count - SHORTEST_SPAN + 1)
    sums = sizes.cumsum()[before - 1]
    shifts = abs(sums / before - (sizes.sum() - sums) / (count - before))
    scores = shifts / (sizes.std() * np.sqrt(1 / before + 1 / (count - before)) + 1e-9)
    return _steady_span(sizes[before[scores.argmax()] :]) if scores.max() > SHIFT else count


def usual_weekdays(days: np.ndarray) -> list[int]:
    """Those that have lists in most weeks, if the log has enough of each to compare them."""
    counts = np.bincount(weekday_of(days), minlength=7)
    usual = np.flatnonzero(counts >= max(1, counts.max() / 2))
    return usual.tolist() if len(usual) and counts[usual].min() >= FEWEST_OF_A_WEEKDAY else []


def use_by_weekday(cases: pd.DataFrame) -> tuple[pd.DataFrame, pd.Series]:
    """The days on which each room was used [rooms, weekdays], and each weekday's days in all."""
    used = cases[cases["room"] != ""].dropna(subset="day").drop_duplicates(["day", "room"])
    days = used["day"].unique()
    weekdays = usual_weekdays(days)
    table = tally(used["room"], weekday_of(used["day"]))
    return table.reindex(columns=weekdays), pd.Series(weekday_of(days)).value_counts()[weekdays]


def shut_by_weekday(cases: pd.DataFrame) -> dict[int, list[str]]:
    used, of = use_by_weekday(cases)
    busiest = (used / of).max(axis=1).clip(upper=0.95)
    return {
        weekday: [
            room
            for room, count in used[weekday].items()
            if count <= RARELY * total and bdtr(count, total, busiest[room]) < 10 * CHANCE
        ]
        for weekday, total in of.items()
    }
