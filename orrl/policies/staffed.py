"""Playing days that differ in which rooms are staffed."""

from collections import defaultdict

import numpy as np

from orrl.policies.base import Policy, play
from orrl.policies.own import BadChoice
from orrl.sim import Days, ShutRooms, Simulator, Suite, with_shut


def play_staffed(policy: Policy, suite: Suite, days: Days, shut: ShutRooms) -> Simulator:
    """A calendar belongs to a suite, so the days that share one are played together."""
    if not shut or not any(shut):
        return play(policy, suite, days)
    alike = defaultdict(list)
    for row, rooms in enumerate(shut):
        alike[rooms].append(row)
    whole = Simulator(suite, days.select(np.arange(len(shut))))
    for rooms, rows in alike.items():
        try:
            part = play(policy, with_shut(suite, rooms), days.select(rows))
        except BadChoice as bad:
            bad.row = rows[bad.row]
            raise
        whole.take(np.array(rows), part, np.arange(len(rows)))
    return whole
