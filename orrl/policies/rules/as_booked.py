"""Each room runs its own list in strict order, and an urgent case takes the first room.

Where the scenario has a log's lists, an urgent case waits for a while for its usual room.
"""

import numpy as np

from orrl.policies.rules.room_list import TOP, action_for, next_booking
from orrl.sim import ELECTIVE, Days, State, Suite
from orrl.sim.constraints import waits_for_its_room
from orrl.sim.kernel import more_pressing
from orrl.sim.outlook import Workload


def choose(suite: Suite, days: Days, state: State, day: int, _: np.ndarray, __: Workload) -> int:
    best = state.progress[day].forced
    for kind in range(len(suite.types)):
        case = state.offer[day, 1 + kind]
        if case < 0:
            continue
        about, room = days.cases[day, case], state.progress[day].room
        is_wanted = suite.types[kind].urgency != ELECTIVE or about.usual_room == room
        if is_wanted and not waits_for_its_room(suite, state, day, about, room):
            best = case if more_pressing(suite, days, day, case, best) else best
    if best >= 0:
        return 1 + days.cases[day, best].type
    booking = next_booking(suite, days, state, day, TOP)
    return action_for(suite, days, state, day, booking) if booking >= 0 else 0
