"""What following the advice would have changed, by the backtest's replay of the same days."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from pydantic import BaseModel, Field

from orrl.calibration.fit.periods import FEWEST_DAYS
from orrl.calibration.fit.room_days import hours_of
from orrl.calibration.replay.days import Replay
from orrl.calibration.replay.match import Match, as_logged, figures
from orrl.calibration.replay.savings import SAVED, Savings
from orrl.caselog.tables.times import EPOCH
from orrl.desk.advice.look_ahead import SIMPLE
from orrl.desk.advice.model import advice_model
from orrl.desk.day.wider_scenario import additions_for, variant_name, widened
from orrl.desk.score.past import PastDay
from orrl.policies import Policy
from orrl.policies.look_ahead import base_of
from orrl.scenario import URGENCIES, Scenario
from orrl.sim import DaySource

# Each measure's name in a scorecard, and whether it is a time.
MEASURES = {
    SAVED: ("overtime_minutes", True),
    "emergency_wait": ("emergency_wait_minutes", True),
    "urgent_wait": ("urgent_wait_minutes", True),
    "elective_wait": ("elective_wait_minutes", True),
    "electives_put_off": ("electives_put_off", False),
    "moved": ("cases_moved", False),
}


class Change(BaseModel):
    """A mean over the days, with its 95% interval. Below 0 is less than there really was."""

    mean: float | None
    low: float | None
    high: float | None


class Following(BaseModel):
    days: int
    doubts: list[str] = Field(description="Each is a reason to claim no change.")
    advice: dict[str, Change] = {}
    lists_as_they_stand: dict[str, Change] = Field(default={}, description="The simplest rival.")


def _cases(days: Sequence[PastDay], scenario: Scenario) -> pd.DataFrame:
    """As the replay takes a log's."""
    types, surgeons, rows = list(scenario.types), list(scenario.surgeons), []
    for past in days:
        day = past.day
        for case, came, ended in past.stays:
            is_usual = scenario.types[case.type_name].urgency == case.urgency
            kind = case.type_name if is_usual else variant_name(case.type_name, case.urgency)
            surgeon = day.surgeon_name(case.surgeon)
            rows.append(
                {
                    "day": (past.date - EPOCH).days,
                    "type": types.index(kind),
                    "group": case.type_name,
                    "urgency": URGENCIES.index(case.urgency),
                    "room": day.room_names[case.room],
                    "booked_room": day.room_name(case.booked_room) or "",
                    "surgeon": surgeons.index(surgeon) if surgeon in surgeons else -1,
                    "booked_minutes": case.booked_minutes,
                    "expected": day.expected_minutes(case),
                    "forecast": case.expected_minutes,
                    "booked_start": case.booked_in_room if case.is_elective else None,
                    "requested": case.due if not case.is_elective and case.due < came else None,
                    "start": came,
                    "duration": max(1, ended - came),
                }
            )
    times = ("booked_minutes", "forecast", "booked_start", "requested")
    return pd.DataFrame(rows).astype(dict.fromkeys(times, float))


def _changes(savings: Savings, policy: Policy, slot_minutes: float) -> dict[str, Change]:
    changes, found = savings.on_the_day(policy), {}
    for measure, (name, is_time) in MEASURES.items():
        values = np.round(np.multiply(changes[measure], slot_minutes if is_time else 1), 2) + 0.0
        mean, low, high = (None if np.isnan(value) else value for value in values)
        found[name] = Change(mean=mean, low=low, high=high)
    return found


def following(days: Sequence[PastDay], source: DaySource, policy: Policy) -> Following:
    days = [past for past in days if past.is_over and past.stays]
    listed = sum(any(stay.case.is_elective for stay in past.stays) for past in days)
    if listed < FEWEST_DAYS:
        doubt = (
            f"It takes {FEWEST_DAYS} finished days with a list to judge, and there are {listed}."
        )
        return Following(days=len(days), doubts=[doubt])
    own, visits = source.scenario, [stay.case.visit for past in days for stay in past.stays]
    additions = additions_for(own, visits, ())._replace(rooms=(), surgeons=())
    scenario = widened(own, additions, own, [past.log.kept.scenario for past in days])
    cases = _cases(days, scenario)
    replay = Replay(scenario, cases, finishes_lists=True)
    savings, hours = Savings(replay, replay.shut), hours_of(replay.scenario)
    real = figures(cases.assign(day=cases["day"].rank(method="dense").astype(int) - 1), hours)
    match = Match(real, real, real, figures(as_logged(replay.scenario, savings.real), hours))
    if off := match.replay_faults():
        return Following(days=len(days), doubts=[f"The replay is far from what happened in {off}."])
    if (player := advice_model(replay.scenario, source, base_of(policy)).policy) is None:
        return Following(days=len(days), doubts=["The policy was not made for days like these."])
    slot = scenario.day.slot_minutes
    return Following(
        days=len(days),
        doubts=[],
        advice=_changes(savings, player, slot),
        lists_as_they_stand=_changes(savings, SIMPLE, slot),
    )
