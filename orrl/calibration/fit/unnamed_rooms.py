"""What can be told of the rooms in a log that names none, from how its cases follow each other."""

import numpy as np
import pandas as pd

from orrl.measures.day import LONGEST_TURNOVER
from orrl.scenario.lists import rooms_for_service
from orrl.sim import ELECTIVE


def likely_rooms(cases: pd.DataFrame, count: int, known: pd.Series | None = None) -> pd.Series:
    """Each timed case's room, from 0. It takes a free one that its service has been using.

    `known` gives some cases a room, which they take if it is free. It has -1 for the others.
    """
    timed = cases.assign(known=-1 if known is None else known).dropna(subset=["day", "start"])
    timed, rooms, today = timed.sort_values(["day", "start"], kind="stable"), [], None
    for day, group, start, minutes, own in timed[
        ["day", "group", "start", "duration", "known"]
    ].to_numpy():
        if day != today:
            today, ends, groups = day, [start] * count, [None] * count
        merits = (
            (
                max(0, end - start),
                n != own,
                last not in (None, group),
                start - end > LONGEST_TURNOVER,
                last is None,
                end,
                n,
            )
            for n, (end, last) in enumerate(zip(ends, groups, strict=True))
        )
        rooms.append(room := min(merits)[-1])
        ends[room], groups[room] = max(ends[room], start + minutes), group
    return pd.Series(rooms, timed.index, int)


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
