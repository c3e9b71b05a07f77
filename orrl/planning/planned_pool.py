"""A scenario's lists as `orrl plan` would leave them. Its own pool holds only quick drafts."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import cycle, islice

from orrl.cores import side_by_side
from orrl.files import remembered
from orrl.planning.plans import Pool
from orrl.planning.tomorrow import NoPlace, plan_day
from orrl.scenario import Plan, Scenario
from orrl.sim import DaySource, Stream

MOST_USES = 4  # of a planned list, for each use of a draft. So that none is learned by heart


def _planned(drafts: Pool, stream: Stream, number: int) -> Plan:
    scenario, (draft,) = drafts.scenario, drafts.plans(stream, [number])

    def plan() -> Plan:
        cases = [case.listed for case in draft.cases if case.listed]
        try:
            planned = plan_day(scenario, cases, shut=draft.shut).plan
            return replace(planned, unplanned=draft.unplanned) if draft.unplanned else planned
        except NoPlace:
            return draft

    return remembered(f"{drafts.cache_key(stream, number)}-planned", Plan, plan)


class PlannedPool:
    """The first `count` lists of one stream, planned. With `drafts`, all of those come too."""

    def __init__(self, scenario: Scenario, stream: Stream, count: int, drafts: bool) -> None:
        pool = Pool(scenario)
        count = min(count, pool.size)
        self._plans = side_by_side(partial(_planned, pool, stream), range(count))
        if drafts:
            self._plans *= min(MOST_USES, pool.size // count)
            self._plans += pool.plans(stream, range(pool.size))
        self.size = len(self._plans)

    def plans(self, stream: Stream, numbers: Sequence[int]) -> list[Plan]:
        return [self._plans[number] for number in numbers]


def for_training(sources: Sequence[DaySource], count: int) -> list[DaySource]:
    """With that many planned lists in all, shared among the suites that draw a new list a day."""
    listed = [n for n, source in enumerate(sources) if source.scenario.lists]
    shares = Counter(islice(cycle(listed), count))

    def planned(number: int) -> DaySource:
        scenario = sources[number].scenario
        return DaySource(scenario, PlannedPool(scenario, Stream.TRAINING, shares[number], True))

    changed = dict(zip(shares, side_by_side(planned, shares), strict=True))
    return [changed.get(number, source) for number, source in enumerate(sources)]
