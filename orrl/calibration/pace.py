"""Two settings that no single column shows, found by replaying the days that were fitted on."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from orrl.calibration.match import as_logged, finishes
from orrl.calibration.replay import Replay
from orrl.policies.rules import AS_BOOKED, untuned
from orrl.policies.staffed import play_staffed
from orrl.scenario import Scenario
from orrl.sim import Simulator, build_suite

FEWEST_DAYS, MOST_DAYS, MOST_CASES = 15, 120, 3000
READY_MINUTES = (60, 30, 15, 0)
IDLE_MINUTES = range(5, 65, 5)
EARLY = 10  # minutes by which the replay may end too soon


class Pace(NamedTuple):
    ready_minutes: float
    idle_minutes: float = 0
    early_by: float = 0  # without that idle time


def _with(scenario: Scenario, **day: float) -> Scenario:
    return scenario.model_copy(update={"day": scenario.day.model_copy(update=day)})


def _played(replay: Replay) -> Simulator:
    return play_staffed(untuned(AS_BOOKED), replay.suite, replay.days(), replay.shut)


def fit_pace(scenario: Scenario, cases: pd.DataFrame) -> Pace:
    """How early a patient is really fetched, and the idle time that ends days when they did."""
    ready = scenario.day.ready_minutes_before or 0
    sizes = cases["day"][cases["start"].notna()].value_counts().sort_index(ascending=False)
    if len(sizes) < FEWEST_DAYS:
        return Pace(ready)
    count = np.clip((sizes.cumsum() <= MOST_CASES).sum(), 5, MOST_DAYS)
    cases = cases[cases["day"].isin(sizes.index[:count])]
    replay = Replay(scenario, build_suite(scenario), cases)

    def start_error(minutes: float) -> float:
        replay.scenario = _with(scenario, ready_minutes_before=minutes)
        return (replay.wheels_in(_played(replay)) - cases["start"]).abs().mean()

    if cases["booked_start"].notna().mean() > 0.5:
        errors = {minutes: start_error(minutes) for minutes in (ready, *READY_MINUTES)}
        errors[ready] *= 0.95  # the log's own figure stands unless another is clearly better
        ready = min((minutes for minutes in errors if minutes <= ready), key=errors.__getitem__)

    def gap(idle: float) -> tuple[float, int]:
        """How much later the replay ends than the real days did, and the cases that it does."""
        changed = _with(scenario, ready_minutes_before=ready, idle_minutes=idle)
        replay.scenario = changed  # enough without idle time, which alone changes the plans
        played = _played(Replay(changed, build_suite(changed), cases) if idle else replay)
        done = as_logged(changed, played)
        return float(np.nanmean(np.subtract(finishes(done), finishes(cases)))), len(done)

    gaps = {0: gap(0)}
    for idle in IDLE_MINUTES if gaps[0][0] < -EARLY else ():
        late_by, done = gap(idle)
        if done < 0.97 * gaps[0][1]:  # more would only put off cases that were really done
            break
        gaps[idle] = late_by, done
        if late_by >= 0:
            break
    return Pace(ready, min(gaps, key=lambda idle: abs(gaps[idle][0])), -gaps[0][0])
