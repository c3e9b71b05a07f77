"""Rooms for the electives of a real day that the log books nowhere, from what was known before."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from orrl.scenario import ListedCase, Scenario
from orrl.scenario.lists import rooms_for_service
from orrl.sim import Suite


def listed_rooms(
    scenario: Scenario,
    suite: Suite,
    electives: pd.DataFrame,
    listed: Sequence[ListedCase],
    has_rooms: bool,
) -> np.ndarray:
    """Each one's `place` if it has one. If the log has no rooms, each service gets empty ones."""
    types, kinds = electives["type"].to_numpy(), list(scenario.types.values())
    rooms, services = electives["place"].to_numpy().copy(), electives["group"].to_numpy()
    scales = np.array([case.scale(kinds[case.type]) for case in listed])
    work = suite.types["mean"][types] * scales + suite.setup[types, types]
    load = np.bincount(rooms[rooms >= 0], work[rooms >= 0], suite.rooms)
    most = scenario.log and scenario.log.list_minutes
    a_list = (
        most / scenario.day.slot_minutes if most else suite.room_calendar.regular().open_time.max()
    )
    totals = pd.Series(work[rooms < 0]).groupby(services[rooms < 0]).sum()
    for name, total in totals.sort_values(ascending=False, kind="stable").items():
        own = np.flatnonzero((rooms < 0) & (services == name))
        wanted = 0 if has_rooms else rooms_for_service(total, a_list)
        empty = np.flatnonzero((load == 0) & suite.allowed[:, types[own]].any(axis=1))
        given = np.isin(np.arange(suite.rooms), empty[:wanted])
        shares = len(empty) < wanted or not wanted
        for case in own:
            allowed = suite.allowed[:, types[case]]
            usable = allowed & (given | (load > 0) & shares)
            room = np.where(usable if usable.any() else allowed, load, np.inf).argmin()
            rooms[case] = room
            load[room] += work[case]
    return rooms
