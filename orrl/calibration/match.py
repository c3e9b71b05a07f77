"""How closely simulated days resemble logged ones."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from orrl.scenario import Scenario
from orrl.scenario.fields import clock_minutes
from orrl.sim import Simulator

CLOSE_SHARE, CLOSE_MINUTES = 0.1, 30


class Match(NamedTuple):
    label: str
    is_clock: bool
    real: float  # NaN if the log cannot tell
    replayed: float  # the real lists and durations, under as-booked
    drawn: float  # the scenario's own days, under as-booked

    def is_close(self, simulated: float) -> bool:
        allowed = CLOSE_MINUTES if self.is_clock else CLOSE_SHARE * self.real
        return bool(abs(simulated - self.real) <= allowed)

    def text(self, value: float) -> str:
        if np.isnan(value):
            return "–"
        if self.is_clock:
            return f"{round(value) // 60 % 24:02}:{round(value) % 60:02}"
        return f"{value:,.1f}" if value < 100 else f"{value:,.0f}"

    def compared(self, value: float) -> str:
        gap = value - self.real
        off = f"{gap:+.0f} min" if self.is_clock else f"{gap / self.real:+.1%}"
        return self.text(value) if np.isnan(gap) else f"{self.text(value)} ({off})"


def _measures(cases: pd.DataFrame, days: int) -> list[float]:
    ends = cases["start"] + cases["duration"]
    by_room = ends[cases["room"] != ""].groupby([cases["day"], cases["room"]]).max()
    return [
        len(cases) / days,
        cases["duration"].sum() / days,
        by_room.groupby(level=0).median().mean(),
        ends.groupby(cases["day"]).max().median(),
    ]


def as_logged(scenario: Scenario, played: Simulator) -> pd.DataFrame:
    """The served cases, in minutes from midnight, as a theatre system would record them."""
    days, places = np.nonzero(played.state.outcomes["start"] >= 0)
    outcomes, slot = played.state.outcomes[days, places], scenario.day.slot_minutes
    begins = clock_minutes(scenario.day.start) + (outcomes["start"] + outcomes["setup"]) * slot
    minutes = played.days.cases["duration"][days, places] * slot
    return pd.DataFrame(
        {"day": days, "room": outcomes["room"], "start": begins, "duration": minutes}
    )


def matches(
    scenario: Scenario, real: pd.DataFrame, replayed: Simulator, drawn: Simulator
) -> list[Match]:
    columns = [
        _measures(real, real["day"].nunique()),
        *(_measures(as_logged(scenario, p), len(p.days.cases)) for p in (replayed, drawn)),
    ]
    labels = {
        "Cases a day": False,
        "Busy minutes a day": False,
        "The median room's finish": True,
        "The last finish, on the median day": True,
    }
    return [Match(*label, *row) for label, *row in zip(labels.items(), *columns, strict=True)]
