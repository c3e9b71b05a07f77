"""How a list's day is likely to go, from many played futures of it. Times are in slots."""

from typing import NamedTuple

import numpy as np

from orrl.measures.day import measure
from orrl.measures.played import Played, overruns

LOW, HIGH = 0.1, 0.9  # so a range holds four days in five
READY = 0.05  # the room would wait for the patient on one day in twenty


class Likely(NamedTuple):
    expected: np.ndarray  # the median
    low: np.ndarray
    high: np.ndarray


class Totals(NamedTuple):
    """Means a day."""

    reward: float
    overtime: float
    put_off: float
    emergency_wait: float  # each emergency that starts counts once, whatever its day; or NaN
    emergencies_unstarted: float
    lateness: float  # of all the electives together


class Forecast(NamedTuple):
    """A case's times are from the days on which it is done, and a room's from those it is used."""

    start: Likely  # wheels-in [cases]
    ready_by: np.ndarray  # [cases]
    setup_begins: np.ndarray  # the median [cases]
    room: np.ndarray  # the likeliest, or -1 if it is never done [cases]
    chance_put_off: np.ndarray  # if it is not cancelled [cases]
    finish: Likely  # with the urgent cases that it takes; NaN if it is never used [rooms]
    overrun: np.ndarray  # the median, over all days [rooms]
    chance_overtime: np.ndarray  # [rooms]
    totals: Totals
    days: int
    chance_past_deadline: np.ndarray  # [cases]

    @property
    def risk(self) -> np.ndarray:
        """Each case's chance of being put off, or of ending after its deadline."""
        return self.chance_put_off + self.chance_past_deadline


def forecast(
    played: Played,
    columns: np.ndarray,
    never: np.ndarray | float = np.nan,
    head_start: np.ndarray | int = 0,
    nearest: bool = False,
    deadlines: np.ndarray | float = np.inf,
) -> Forecast:
    """`columns` [days or 1, cases] are the list's cases among each day's.

    A case that is never done gets the wheels-in `never`. `head_start` is the part of each one's
    setup that is already done. For `nearest`, see `_quantiles`.
    """
    listed = np.take_along_axis(played.outcomes, columns, axis=1)
    came = ~np.take_along_axis(played.cases["cancelled"], columns, axis=1)
    wheels_in = np.take_along_axis(played.wheels_in, columns, axis=1) - head_start
    done, ends = listed["start"] >= 0, wheels_in + np.take_along_axis(played.lengths, columns, 1)
    *start, ready_by = _quantiles(wheels_in, done, (0.5, LOW, HIGH, READY), never, nearest)
    (setup_begins,) = _quantiles(listed["start"], done, (0.5,), 0, nearest)
    visits = np.zeros((columns.shape[1], played.suite.rooms), int)
    np.add.at(visits, (np.nonzero(done)[1], listed["room"][done]), 1)
    free_at = played.simulator.state.rooms["free_at"]
    over = overruns(played.simulator, played.closes)
    return Forecast(
        start=Likely(*start),
        ready_by=ready_by,
        setup_begins=setup_begins.astype(int),
        room=np.where(done.any(axis=0), visits.argmax(axis=1), -1),
        chance_put_off=(came & ~done).sum(axis=0) / came.sum(axis=0).clip(1),
        finish=Likely(*_quantiles(free_at, free_at > 0, (0.5, LOW, HIGH), np.nan, nearest)),
        overrun=np.median(over, axis=0),
        chance_overtime=(over > 0).mean(axis=0),
        totals=_totals(played),
        days=len(listed),
        chance_past_deadline=(done & (ends > deadlines)).sum(axis=0) / came.sum(axis=0).clip(1),
    )


def _totals(played: Played) -> Totals:
    names = "reward", "overtime", "electives_put_off", "emergencies_unserved", "elective_lateness"
    means = (days.mean() for days in measure(played, names).values())
    reward, overtime, put_off, unstarted, lateness = means
    waits, started = measure(played, ["emergency_wait", "emergencies_served"]).values()
    wait = np.nansum(waits * started) / started.sum() if started.any() else np.nan
    return Totals(reward, overtime, put_off, wait, unstarted, lateness)


def _quantiles(
    values: np.ndarray,
    counted: np.ndarray,
    shares: tuple[float, ...],
    empty: np.ndarray | float,
    nearest: bool,
) -> list[np.ndarray]:
    """Of each column, over the days on which it counts. Each is one of those days' own values.

    A plan takes the first day beyond the share, and the desk the `nearest`, as each was released.
    """
    ordered, count = np.sort(np.where(counted, values, np.inf), axis=0), counted.sum(axis=0)
    ranks = (np.round(share * (count - 1)) if nearest else share * count for share in shares)
    rows = (np.minimum(rank, count - 1).astype(int) for rank in ranks)
    return [np.where(count > 0, ordered[row, np.arange(len(count))], empty) for row in rows]
