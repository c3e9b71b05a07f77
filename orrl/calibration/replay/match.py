"""How closely simulated days resemble logged ones."""

from datetime import date
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from orrl.planning.plans import plan_lists
from orrl.policies.rules import AS_BOOKED, untuned
from orrl.policies.staffed import play_staffed
from orrl.scenario import Scenario
from orrl.scenario.dated import pattern_on
from orrl.scenario.fields import clock_minutes, clock_text
from orrl.scenario.lists import draw_day
from orrl.sim import DaySource, Simulator, Stream
from orrl.sim.days import blank_cases, planned_cases

CLOSE_SHARE, CLOSE_MINUTES = 0.1, 30
DRAWN_LISTS, DAYS_A_LIST, DRAWN_FOR_ONE = 64, 8, 16


class Match(NamedTuple):
    label: str
    form: Literal["count", "clock", "minutes"]
    real: float  # NaN if the log cannot tell
    replayed: float  # the real lists and durations, under as-booked
    drawn: float  # the scenario's own days, under as-booked

    def is_off(self, simulated: float) -> bool:
        allowed = CLOSE_SHARE * self.real if self.form == "count" else CLOSE_MINUTES
        return bool(abs(simulated - self.real) > allowed)

    def text(self, value: float) -> str:
        if np.isnan(value):
            return "–"
        if self.form == "clock":
            return clock_text(round(value))
        return f"{value:,.1f}" if value < 100 else f"{value:,.0f}"

    def compared(self, value: float) -> str:
        gap = value - self.real
        off = f"{gap / self.real:+.1%}" if self.form == "count" else f"{gap:+.0f} min"
        return self.text(value) if np.isnan(gap) else f"{self.text(value)} ({off})"


def finishes(cases: pd.DataFrame) -> tuple[float, float]:
    """When the median room finished, averaged over days, and the median day's last finish."""
    ends = cases["start"] + cases["duration"]
    by_room = ends[cases["room"] != ""].groupby([cases["day"], cases["room"]]).max()
    return by_room.groupby(level=0).median().mean(), ends.groupby(cases["day"]).max().median()


def _measures(cases: pd.DataFrame, days: int) -> list[float]:
    return [len(cases) / days, cases["duration"].sum() / days, *finishes(cases)]


def as_logged(scenario: Scenario, played: Simulator) -> pd.DataFrame:
    """The served cases, in minutes from midnight, as a theatre system would record them."""
    days, places = np.nonzero(played.state.outcomes["start"] >= 0)
    outcomes, slot = played.state.outcomes[days, places], scenario.day.slot_minutes
    begins = clock_minutes(scenario.day.start) + (outcomes["start"] + outcomes["setup"]) * slot
    minutes = played.days.cases["duration"][days, places] * slot
    return pd.DataFrame(
        {"day": days, "room": outcomes["room"], "start": begins, "duration": minutes}
    )


def drawn_days(source: DaySource, dates: list[date]) -> Simulator:
    """The scenario's own days, for those days of the week and months, under as-booked."""
    scenario, rng, plans = source.scenario, np.random.default_rng(0), [source.plan]
    if scenario.lists:
        count = DRAWN_LISTS * DRAWN_FOR_ONE
        patterns = [pattern_on(scenario, dates[n * len(dates) // count]) for n in range(count)]
        lists = [draw_day(scenario, rng, pattern) for pattern in patterns]
        # Planning takes time, so it gets a few of many lists, evenly spaced by size.
        lists.sort(key=lambda drawn: len(drawn[0]) + rng.random())
        plans = plan_lists(scenario, lists[DRAWN_FOR_ONE // 2 :: DRAWN_FOR_ONE])
    electives = blank_cases((len(plans), scenario.most_electives), len(scenario.types))
    for row, plan in zip(electives, plans, strict=True):
        row[: len(plan.cases)] = planned_cases(scenario, plan)
    rows = np.arange(DRAWN_LISTS * DAYS_A_LIST) % len(plans)
    days = source.around(electives[rows], 0, range(len(rows)), Stream.TEST)
    return play_staffed(untuned(AS_BOOKED), source.suite, days, [plans[n].shut for n in rows])


def matches(
    scenario: Scenario, real: pd.DataFrame, replayed: Simulator, starts: pd.Series, drawn: Simulator
) -> list[Match]:
    """`starts` are the electives' wheels-in in the replay, by the log's row."""
    columns = [
        _measures(real, real["day"].nunique()),
        *(_measures(as_logged(scenario, p), len(p.days.cases)) for p in (replayed, drawn)),
    ]
    cases, busy, room, last = zip(*columns, strict=True)
    booked = real["booked_start"][starts.dropna().index]
    late = [(times - booked).clip(lower=0).mean() for times in (real["start"], starts)]
    found = [
        Match("Cases a day", "count", *cases),
        Match("Busy minutes a day", "count", *busy),
        Match("The median room's finish", "clock", *room),
        Match("The last finish, on the median day", "clock", *last),
        Match("Minutes from booked time to wheels-in", "minutes", late[0], late[1], np.nan),
    ]
    return found[:-1] if np.isnan(late[0]) else found
