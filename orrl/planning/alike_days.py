"""What the logged days that were most like a booked list say about it.

People book with more knowledge than a log records, and send urgent cases where there is time. So
full lists go faster, and get fewer urgent cases, than drawing each case by itself would suggest.
"""

from collections.abc import Sequence

import numpy as np

from orrl.scenario import ListedCase, Scenario
from orrl.sim import DaySource, Stream

FEWEST, SHARE = 5, 0.15  # of the logged days, that count as alike
FEWEST_DAYS = 12  # or a plan would be fitted to a few days' emergencies
MOST_LISTS = 20
NEAR, NEAR_SHARE = 20, 0.15  # minutes, and of its own: a list's expected work beside an alike one's


def _work(scenario: Scenario, cases: Sequence[ListedCase]) -> np.ndarray:
    """Each room's expected minutes, and the minutes that it took if it is logged [2, rooms]."""
    kinds, work = list(scenario.types.values()), np.zeros((2, scenario.room_count + 1))
    for case in cases:
        minutes = case.mean_minutes(kinds[case.type])
        work[:, case.booked_room] += minutes, minutes * (case.logged.pace if case.logged else 1)
    return work[:, :-1]


class AlikeDays:
    def __init__(self, source: DaySource) -> None:
        self._scenario = source.scenario
        plans = source.pool.plans(Stream.TEST, range(source.pool.size))
        lists = ([c.listed for c in plan.cases if c.listed and c.listed.logged] for plan in plans)
        self._expected, self._took = np.stack([_work(source.scenario, one) for one in lists], 1)

    def numbers(self, listed: Sequence[ListedCase], luck: np.ndarray) -> np.ndarray:
        """Of an alike logged day, for each of `luck`."""
        distances = abs(self._expected - _work(self._scenario, listed)[0]).sum(axis=1)
        nearest = distances.argsort(kind="stable")[: max(FEWEST_DAYS, int(SHARE * len(distances)))]
        return nearest[(luck * len(nearest)).astype(int)]

    def paces(self, listed: Sequence[ListedCase], luck: np.ndarray) -> np.ndarray:
        """[days, rooms], as `luck` is. 0 for a list that is unlike any in the log."""
        paces, rooms = np.zeros(luck.shape), np.arange(luck.shape[1])
        for room, minutes in enumerate(_work(self._scenario, listed)[0]):
            distances = abs(self._expected - minutes)
            is_near = (distances <= NEAR + NEAR_SHARE * minutes) & (self._expected > 0)
            if (is_near & (rooms == room)).sum() >= FEWEST:
                is_near &= rooms == room
            if minutes and is_near.sum() >= FEWEST:
                # Lists that are equally near are all kept, as the first of them are all Mondays.
                is_near &= distances <= np.sort(distances[is_near])[:MOST_LISTS].max()
                found = self._took[is_near] / self._expected[is_near]
                paces[:, room] = found[(luck[:, room] * len(found)).astype(int)]
        return paces
