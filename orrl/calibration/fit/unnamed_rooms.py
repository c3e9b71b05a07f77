"""What can be told of the rooms in a log that names none, from how its cases follow each other."""

import numpy as np
import pandas as pd

from orrl.calibration.fit.rooms import LONGEST_TURNOVER
from orrl.scenario.lists import rooms_for_service
from orrl.sim import ELECTIVE

MOST_CASES = 20_000  # the latest


def with_likely_rooms(cases: pd.DataFrame) -> pd.DataFrame:
    """Each service has rooms of its own, and a case takes the one that has been waiting for it."""
    timed = cases.dropna(subset=["day", "start"]).sort_values(["day", "start"], kind="stable")
    timed, rooms = timed[-MOST_CASES:], []
    free_at: dict[tuple[float, str], list[float]] = {}
    for day, group, start, minutes in timed[["day", "group", "start", "duration"]].to_numpy():
        ends = free_at.setdefault((day, group), [])
        free = [
            (start - end > LONGEST_TURNOVER, end, n) for n, end in enumerate(ends) if end <= start
        ]
        room = min(free)[2] if free else len(ends)
        ends[room : room + 1] = [start + minutes]
        rooms.append(f"{group} {room}")
    return timed.assign(room=rooms)


def list_minutes(likely: pd.DataFrame, work: np.ndarray) -> float | None:
    """The expected work beyond which a service is given another room. `work` is each type's."""
    electives = likely[likely["urgency"] == ELECTIVE]
    if electives.empty:
        return None
    lists = electives.assign(work=work[electives["type"]]).groupby(["day", "group"])
    lists = lists.agg(work=("work", "sum"), rooms=("room", "nunique"))

    def misfit(minutes: int) -> float:
        return (lists["rooms"] - rooms_for_service(lists["work"], minutes)).abs().sum()

    return float(min(range(720, 119, -15), key=misfit))
