"""What the actor also sees where rooms and cases differ. A plain suite's policy has none of it."""

import numpy as np

from orrl.sim.days import Days
from orrl.sim.features import expected_time_left, squash, still_expected
from orrl.sim.jit import inlined
from orrl.sim.state import State
from orrl.sim.suite import ELECTIVE, Suite

HOSPITAL_SUITE_FEATURES = 10
HOSPITAL_TYPE_FEATURES = 12


@inlined
def _tally_lists(suite: Suite, days: Days, state: State, day: int, scratch: np.ndarray) -> int:
    """Fill `scratch` with each room's time until free, its overrun, and each surgeon's work.

    Returns the next case on the list of the room whose turn it is, or -1.
    """
    now, rooms = state.progress[day], suite.rooms
    for room in range(rooms):
        hours = suite.room_hours[room]
        scratch[room] = max(
            expected_time_left(suite, days, state, day, room), hours.opens - now.slot
        )
        scratch[rooms + room] = now.slot + scratch[room] - hours.closes
    for surgeon in range(len(suite.surgeon_hours)):
        scratch[2 * rooms + surgeon] = 0
    following = -1
    for index in range(days.queue[day, -1]):
        case = days.cases[day, index]
        if case.planned_room < 0 or not still_expected(days, state, day, index):
            continue
        work = suite.types[case.type].mean * case.scale + suite.setup[case.type, case.type]
        scratch[rooms + case.planned_room] += work
        if case.surgeon >= 0:
            scratch[2 * rooms + case.surgeon] += work
        sooner = following < 0 or case.reference < days.cases[day, following].reference
        if case.planned_room == now.room and sooner:
            following = index
    return following


@inlined
def _observe_offer(
    suite: Suite,
    days: Days,
    state: State,
    day: int,
    index: int,
    scratch: np.ndarray,
    out: np.ndarray,
) -> None:
    now, case, unit = state.progress[day], days.cases[day, index], suite.time_unit
    work = (
        suite.types[case.type].mean * case.scale
        + suite.setup[state.rooms[day, now.room].type, case.type]
    )
    overrun = now.slot + work - suite.room_hours[now.room].closes
    out[0] = 1.0
    out[1] = work / (2 * unit)
    out[2] = 2 * squash((now.slot - case.reference) / unit)
    out[3] = 2 * squash(max(0.0, overrun + unit / 4) / unit)
    out[4] = 2 * min(1.0, max(0.0, overrun) / work)
    if 0 <= case.planned_room != now.room:
        out[5] = 1.0
        out[6] = 2 * squash(
            (scratch[suite.rooms + case.planned_room] - scratch[suite.rooms + now.room] - work)
            / unit
        )
        out[7] = 2 * squash(scratch[case.planned_room] / unit)
    if case.surgeon >= 0:
        left = suite.surgeon_hours[case.surgeon].closes - now.slot
        out[8] = 2 * squash(scratch[2 * suite.rooms + case.surgeon] / left)


@inlined
def observe_hospital(
    suite: Suite,
    days: Days,
    state: State,
    day: int,
    scratch: np.ndarray,
    out: np.ndarray,
    blocks: np.ndarray,
    stride: int,
) -> None:
    now, unit = state.progress[day], suite.time_unit
    following = _tally_lists(suite, days, state, day, scratch)
    for kind in range(len(suite.types)):
        block, offered = blocks[stride * kind :], state.offer[day, 1 + kind]
        if offered >= 0:
            _observe_offer(suite, days, state, day, offered, scratch, block)
            block[9] = offered == following
        if suite.allowed[now.room, kind]:
            elsewhere = 10 * unit
            for room in range(suite.rooms):
                in_time = now.slot + scratch[room] < suite.room_hours[room].closes
                if room != now.room and suite.allowed[room, kind] and in_time:
                    elsewhere = min(elsewhere, scratch[room])
            block[10] = 1.0
            block[11] = 2 * squash(2 * elsewhere / unit)
            if suite.types[kind].urgency != ELECTIVE:
                out[0] = max(out[0], block[11])

    left = suite.room_hours[now.room].closes - now.slot
    out[1] = 2 * unit / (unit + left)
    out[2] = 2.0 / left
    out[3] = 2 * squash(scratch[suite.rooms + now.room] / (2 * unit))
    if following >= 0:
        out[4] = 1.0
        out[5] = 2 * squash((days.cases[day, following].reference - now.slot) / unit)
    for room in range(suite.rooms):
        held = state.rooms[day, room]
        out[6] += 2 * squash(scratch[suite.rooms + room] / (2 * unit)) / suite.rooms
        out[7] += 3 * (held.ends_at <= now.slot < held.free_at) / suite.rooms
    first, beds, end = suite.first_unit[0], suite.first_unit[-2], suite.first_unit[-1]
    busy_units = busy_beds = 0
    for held_unit in range(first, end):
        busy = state.held_until[day, held_unit] > now.slot
        busy_units += busy and held_unit < beds
        busy_beds += busy and held_unit >= beds
    out[8] = 2 * busy_units / max(1, beds - first)
    out[9] = 2 * busy_beds / max(1, end - beds)
