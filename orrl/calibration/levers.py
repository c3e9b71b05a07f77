"""What a day loses, and how much of that forecasts, the plan and decisions on the day win back."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from orrl.calibration.replay import LoggedDay, Replay
from orrl.evaluation.metrics import by_case, day_metrics
from orrl.evaluation.results import Interval, interval
from orrl.evaluation.theatre import theatre_measures
from orrl.planning.forecast import forecast
from orrl.planning.sampled_search import Search
from orrl.planning.timetable import Timetable
from orrl.planning.tomorrow import LEAST_EFFORT, forecast_days
from orrl.policies import Policy
from orrl.policies.rules import AS_BOOKED, untuned
from orrl.policies.staffed import ShutRooms, play_staffed
from orrl.sim import DaySource, Simulator

FORECAST_DAYS = 200
EFFORT = 1.2e7  # of the search, for all days together
MEASURES = ("reward", "overtime", "electives_put_off", "emergency_wait", "emergencies_unserved")


class Headroom(NamedTuple):
    """In reward a day, under as-booked."""

    overtime: float
    waiting: float
    put_off: float  # their cost, and what they would have earned
    worth: float  # of all of the day's cases

    @property
    def lost(self) -> float:
        return self.overtime + self.waiting + self.put_off


class Lever(NamedTuple):
    name: str
    changes: dict[str, Interval]  # by measure, a day; times are in slots


class Prepared(NamedTuple):
    """What could have been done the day before."""

    expected_starts: np.ndarray  # wheels-in of the list as booked, in slots
    retimed: Timetable  # the same order, at the times that the forecast gives
    improved: Timetable


def headroom(played: Simulator) -> Headroom:
    scores, worth = day_metrics(played), by_case(played, "utility", 0).sum(axis=1).mean()
    put_off = scores["unserved_cost"].mean() + worth - scores["revenue"].mean()
    return Headroom(scores["overtime_cost"].mean(), scores["waiting_cost"].mean(), put_off, worth)


def prepare(source: DaySource, day: LoggedDay, of_days: int) -> Prepared:
    booked, rule = day.booked, untuned(AS_BOOKED)
    if not booked.spots:
        return Prepared(np.zeros(0), booked, booked)
    starts = forecast(
        forecast_days(source, booked.problem, FORECAST_DAYS), booked.spots, rule
    ).start
    likely = [
        int(starts.expected[case]) - booked.spots[case].setup for case in sorted(booked.spots)
    ]
    retimed = booked.no_sooner_than(likely)
    rooms = [room for room, order in booked.orders.items() if order]
    changes = Search(source, retimed, rule, rooms, min(LEAST_EFFORT, EFFORT / of_days)).sparingly()
    return Prepared(starts.expected, retimed, changes[-1].after if changes else retimed)


def levers(
    replay: Replay, prepared: list[Prepared], policies: Mapping[str, Policy], shut: ShutRooms
) -> Iterator[Lever]:
    """The plan is measured from the forecasts, and each policy from the plan."""

    def scores(policy: Policy, tables: list[Timetable]) -> pd.DataFrame:
        played = play_staffed(policy, replay.suite, replay.days([t.spots for t in tables]), shut)
        return pd.DataFrame(day_metrics(played) | theatre_measures(replay.scenario, played, shut))

    def lever(name: str, before: pd.DataFrame, after: pd.DataFrame) -> Lever:
        return Lever(name, {key: interval(after[key] - before[key]) for key in MEASURES})

    rule, improved = untuned(AS_BOOKED), [day.improved for day in prepared]
    booked = scores(rule, [day.booked for day in replay.logged])
    retimed, planned = scores(rule, [day.retimed for day in prepared]), scores(rule, improved)
    yield lever("forecasts", booked, retimed)
    yield lever("the plan", retimed, planned)
    for name, policy in policies.items():
        yield lever(f"on the day: {name}", planned, scores(policy, improved))
