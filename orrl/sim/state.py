"""What changes while a batch of days is played."""

from typing import NamedTuple

import numpy as np

from orrl.scenario.costs import COSTS
from orrl.sim.days import Days
from orrl.sim.suite import Suite

PROGRESS = np.dtype(
    [
        ("reward", "f8"),  # so far
        ("slot", "i4"),
        ("turn", "i4"),  # place in this slot's turn order
        ("room", "i4"),  # whose turn it is; -1 once the day is over
        ("forced", "i4"),  # the case that a guardrail forces, or -1
        ("paid", "f8", len(COSTS)),  # each cost so far, in the order of COSTS
    ],
    align=True,
)
ROOM = np.dtype(
    [
        ("free_at", "i4"),  # hidden from policies while it lies ahead; NEVER until given a bed
        ("case", "i4"),  # the latest one started here, or -1
        ("type", "i4"),  # that case's type, or -1
        ("ends_at", "i4"),  # when its surgery ends; hidden likewise
        ("expected_end", "i4"),  # as revised by the people in the room, or -1
        ("electives", "i4"),  # started here so far
        ("has_a_pin", "?"),  # on its list
    ],
    align=True,
)
OUTCOME = np.dtype(
    [("start", "i4"), ("room", "i4"), ("setup", "i4"), ("blocked", "i4")], align=True
)


class State(NamedTuple):
    progress: np.ndarray  # PROGRESS [days]
    rooms: np.ndarray  # ROOM [days, rooms]
    outcomes: np.ndarray  # OUTCOME [days, cases]; start is -1 until the case starts
    head: np.ndarray  # each type's first case not yet started [days, types]
    offer: np.ndarray  # the case each action would start, or -1 if illegal [days, 1 + types]
    held_until: np.ndarray  # each surgeon, unit of a resource, and bed [days, units]

    def select(self, rows: np.ndarray | list[int]) -> "State":
        return State(*(array.take(rows, axis=0) for array in self))


def blank_state(suite: Suite, days: Days) -> State:
    count, types = len(days.cases), len(suite.types)
    return State(
        progress=np.zeros(count, PROGRESS),
        rooms=np.zeros((count, suite.rooms), ROOM),
        outcomes=np.zeros(days.cases.shape, OUTCOME),
        head=np.zeros((count, types), np.int32),
        offer=np.zeros((count, 1 + types), np.int32),
        held_until=np.zeros((count, suite.first_unit[-1]), np.int32),
    )
