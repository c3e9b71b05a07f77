"""What a log shows and no plan can know: delays, a list's pace, and urgent cases' rooms.

A case's `duration` is all the time for which it holds its room after the usual setup, so it
includes its `delay`. The kernel and the oracle therefore need not tell the two apart.
"""

from collections.abc import Sequence

import numpy as np

from orrl.scenario import ListedCase, Plan, Scenario
from orrl.sim.days import blank_cases, planned_cases
from orrl.sim.suite import Suite

STEPS = 60  # of each table of delays
LEAST_STRETCH = 0.2
# What a logged case took, its run and when that began, its setup, and its wait. All 0 for another.
AIM = np.dtype(
    [("slots", "f8"), ("run", "i8"), ("run_begins", "i4"), ("setup", "i4"), ("wait", "i4")]
)


class Delays:
    """A room that the scenario gives no delays has the mean of the other rooms'."""

    def __init__(self, scenario: Scenario) -> None:
        def stepped(minutes: Sequence[float]) -> np.ndarray:
            return np.sort(minutes)[np.arange(STEPS) * len(minutes) // STEPS]

        given = {n: [stepped(d.later), stepped(d.first)] for n, d in scenario.delays.items()}
        usual = np.mean([*given.values()] or [[np.zeros(STEPS)] * 2], axis=0)
        minutes = np.array([*(given.get(name, usual) for name in scenario.room_names), usual])
        self._slots = (minutes / scenario.day.slot_minutes).round().astype(int)

    def __bool__(self) -> bool:
        return bool(self._slots.any())

    def add(self, cases: np.ndarray, luck: np.ndarray, chosen: np.ndarray | bool = True) -> None:
        """To the `chosen` of these cases [days, cases], which have their lengths."""
        planned, days = cases["planned_room"], np.arange(len(cases))[:, None]
        first_due = np.full((len(cases), len(self._slots)), np.iinfo(np.int32).max, np.int32)
        np.minimum.at(first_due, (days, planned), cases["reference"])
        is_first = (planned >= 0) & (cases["reference"] == first_due[days, planned])
        rooms = np.where(planned >= 0, planned, cases["usual_room"])
        drawn = self._slots[rooms, is_first.astype(int), (luck * STEPS).astype(int)]
        drawn = np.maximum(drawn, 1 - cases["duration"])
        cases["delay"] = np.where(chosen, drawn, cases["delay"])
        cases["duration"] += drawn * chosen


def logged_cases(scenario: Scenario, suite: Suite, plan: Plan, size: int) -> Sequence[np.ndarray]:
    """A logged day's cases in the order in which they ran, padded; and an AIM for each."""
    listed = [*(case.listed or ListedCase(case.type) for case in plan.cases), *plan.unplanned]
    cases, aims = blank_cases(size, len(suite.types)), np.zeros(size, AIM)
    cases[: len(plan.cases)] = planned_cases(scenario, plan)
    urgent = cases[len(plan.cases) : len(listed)]
    urgent["type"] = [case.type for case in plan.unplanned]
    urgent["usual_room"] = [case.booked_room for case in plan.unplanned]
    kinds, places, before = list(scenario.types.values()), np.full(size, size), dict[int, int]()
    logged = [(case.logged, n, case) for n, case in enumerate(listed) if case.logged]
    for how, n, case in sorted(logged, key=lambda entry: entry[0]):
        minutes = how.pace * case.scale(kinds[case.type]) * kinds[case.type].duration.mean
        setup = suite.setup[before.get(case.booked_room, -1), case.type]
        aims[n] = minutes / suite.slot_minutes, how.run, how.run_begins, setup, how.wait
        places[n], before[case.booked_room] = how.place, case.type
    order = places.argsort(kind="stable")
    return cases[order], aims[order]


def keep_pace(cases: np.ndarray, wanted: np.ndarray, runs: np.ndarray) -> None:
    """Stretch the lengths of each run of cases, so that it takes their `wanted` slots in all.

    Lengths that are drawn one by one make a full list overrun far more often than real ones do.
    All three arrays are [days, cases], and a case that wants 0 slots is left as it is.
    """
    is_paced = wanted > 0
    runs = (np.arange(len(cases))[:, None] * (runs.max() + 1) + runs)[is_paced]
    delays = cases["delay"][is_paced]
    lengths = cases["duration"][is_paced] - delays
    times = np.bincount(runs, wanted[is_paced] - delays) / np.bincount(runs, lengths).clip(1)
    # Rounding each day's running total loses no time.
    totals = np.zeros(cases.shape)
    totals[is_paced] = lengths * times[runs].clip(LEAST_STRETCH)
    lengths = np.diff(totals.cumsum(axis=1).round(), prepend=0)[is_paced].clip(1)
    cases["delay"][is_paced] = delays = np.maximum(delays, 1 - lengths)
    cases["duration"][is_paced] = lengths + delays


def come_in_turn(cases: np.ndarray, aims: np.ndarray, slots: int) -> None:
    """A logged urgent case is asked for as long before its turn in its run as it really was."""
    held = cases["duration"] + aims["setup"]
    before = held.cumsum(axis=1) - held
    begins_a_run = np.diff(aims["run"], prepend=-1) != 0
    firsts = np.maximum.accumulate(begins_a_run * np.arange(cases.shape[1]), axis=1)
    turns = aims["run_begins"] + before - np.take_along_axis(before, firsts, 1)
    is_urgent = (aims["slots"] > 0) & (cases["planned_room"] < 0)
    arrivals = (turns - aims["wait"])[is_urgent].clip(0, slots - 1)
    cases["arrival"][is_urgent] = cases["reference"][is_urgent] = arrivals
    # One that began a run had a free room, so it waited for something else.
    is_held = is_urgent & begins_a_run & (aims["wait"] > 0)
    cases["absent_until"][is_held] = turns[is_held].clip(0, slots - 1)


def give_rooms(
    cases: np.ndarray, is_urgent: np.ndarray, like: Sequence[Sequence[ListedCase]], luck: np.ndarray
) -> None:
    """Send each day's urgent cases where those of a logged day went, both in order of time."""
    table = np.full((len(like), max(1, *map(len, like))), -1)
    for row, logged in zip(table, like, strict=True):
        row[: len(logged)] = [case.booked_room for case in sorted(logged, key=lambda c: c.earliest)]
    turns = np.where(is_urgent, cases["arrival"], np.inf).argsort(kind="stable").argsort()
    shares = (turns + luck) / is_urgent.sum(axis=1, keepdims=True).clip(1)
    places = (shares * is_urgent * (table >= 0).sum(axis=1, keepdims=True)).astype(int)
    cases["usual_room"] = np.where(
        is_urgent, np.take_along_axis(table, places, 1), cases["usual_room"]
    )
