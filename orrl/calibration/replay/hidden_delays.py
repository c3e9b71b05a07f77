"""Delays that no column of a log shows, found by replaying the days that calibration used."""

from functools import cache

import numpy as np
import pandas as pd

from orrl.calibration.fit.estimate import HiddenDelays
from orrl.calibration.replay.days import Replay
from orrl.calibration.replay.match import as_logged, finishes
from orrl.policies.rules import AS_BOOKED, untuned
from orrl.policies.staffed import play_staffed
from orrl.scenario import Scenario
from orrl.sim import Simulator, build_suite

FEWEST_DAYS, MOST_DAYS, MOST_CASES = 15, 120, 3000
READY_MINUTES = (60, 30, 15, 0)
IDLE_MINUTES = range(5, 65, 5)
EARLY = 10  # minutes by which the replay may end too soon


def _with(scenario: Scenario, **day: float) -> Scenario:
    return scenario.model_copy(update={"day": scenario.day.model_copy(update=day)})


def fit_hidden_delays(scenario: Scenario, cases: pd.DataFrame) -> HiddenDelays:
    """How early patients are really fetched, and the idle time that makes days end as logged."""
    ready = scenario.day.ready_minutes_before or 0
    sizes = cases["day"][cases["start"].notna()].value_counts().sort_index(ascending=False)
    if len(sizes) < FEWEST_DAYS:
        return HiddenDelays(ready)
    count = np.clip((sizes.cumsum() <= MOST_CASES).sum(), 5, MOST_DAYS)
    cases = cases[cases["day"].isin(sizes.index[:count])]
    replay = Replay(scenario, build_suite(scenario), cases)

    @cache
    def played(ready: float, idle: float) -> Simulator:
        changed = _with(scenario, ready_minutes_before=ready, idle_minutes=idle)
        replay.scenario = changed  # enough without idle time, which alone changes the plans
        days = Replay(changed, build_suite(changed), cases) if idle else replay
        return play_staffed(untuned(AS_BOOKED), days.suite, days.days(), days.shut)

    def start_error(minutes: float) -> float:
        error = (replay.wheels_in(played(minutes, 0)) - cases["start"]).abs().mean()
        # The log's own figure stands unless another is clearly better.
        return error * (0.95 if minutes == ready else 1)

    if cases["booked_start"].notna().mean() > 0.5:
        ready = min([ready, *(less for less in READY_MINUTES if less < ready)], key=start_error)

    def gap(idle: float) -> tuple[float, int]:
        """How much later the replay ends than the real days did, and the cases that it does."""
        done = as_logged(scenario, played(ready, idle))
        return float(np.nanmean(np.subtract(finishes(done), finishes(cases)))), len(done)

    gaps = {0: gap(0)}
    for idle in IDLE_MINUTES if gaps[0][0] < -EARLY else ():
        late_by, done = gap(idle)
        if done < 0.97 * gaps[0][1]:  # more would only put off cases that were really done
            break
        gaps[idle] = late_by, done
        if late_by >= 0:
            break
    return HiddenDelays(ready, min(gaps, key=lambda idle: abs(gaps[idle][0])), -gaps[0][0])
