"""A booking gives a case's wheels-in, and a plan gives its start, which is when its setup begins.

A room's first case is booked for its start, since the first-case delay is never planned for.
"""

from typing import TypeVar

import numpy as np

from orrl.sim import Suite

Time = TypeVar("Time", int, float)


def booked_wheels_in(suite: Suite, cases: np.ndarray) -> np.ndarray:
    """The slot that each of one day's cases is booked for, if it is on a room's list."""
    listed = np.flatnonzero(cases["planned_room"] >= 0)
    order = listed[np.lexsort((cases["reference"][listed], cases["planned_room"][listed]))]
    follows, types = np.diff(cases["planned_room"][order]) == 0, cases["type"][order]
    slots = cases["reference"].copy()
    slots[order[1:]] += suite.setup[types[:-1], types[1:]] * follows
    return slots


def start_for_booking(wheels_in: Time, setup: Time, start_before: Time | None, slot: Time) -> Time:
    """It keeps at least a `slot` behind the start of the case before it, if there is one."""
    return wheels_in if start_before is None else max(start_before + slot, wheels_in - setup)
