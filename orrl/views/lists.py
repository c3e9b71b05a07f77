"""The features of a suite whose rooms or cases differ: lists, closing times, surgeons and beds."""

import numpy as np

from orrl.sim import ELECTIVE, Days, State, Suite
from orrl.sim.constraints import is_move
from orrl.sim.jit import inlined
from orrl.sim.outlook import Workload, expected_work, look_down_the_lists, next_on_list, opens_again
from orrl.views.features import Features, Sheet, block_at, for_live_days, squash


class OfRoom(Features):
    nonelective_other_room_in = "half cases, squashed"
    closing_near = "2 / (1 + cases of open time left)"
    closing_imminent = "2 / open slots left"
    list_overrun = "pairs of cases, squashed"
    list_has_next = "0 or 1"
    list_next_due_in = "cases, squashed"
    mean_list_overrun = "as list_overrun, over all rooms"
    rooms_without_bed = "thirds of the rooms"
    resources_busy = "halves of all their units"
    beds_busy = "halves of the beds"


class OfOffer(Features):
    offered = "0 or 1"
    offer_length = "pairs of cases"
    offer_wait = "cases, squashed"
    offer_overrun = "cases, from a quarter of one before closing, squashed"
    offer_overrun_share = "halves of its length"
    offer_is_move = "0 or 1"
    offer_move_relief = "cases, squashed"
    offer_own_room_in = "cases, squashed"
    offer_surgeon_load = "their work / their open time left, squashed"
    offer_is_next_on_list = "0 or 1"
    allowed_here = "0 or 1"
    other_room_in = "half cases, squashed"


@inlined
def _observe_offer(
    suite: Suite,
    days: Days,
    state: State,
    day: int,
    index: int,
    workload: Workload,
    out: np.ndarray,
) -> None:
    now, case, unit = state.progress[day], days.cases[day, index], suite.time_unit
    work = expected_work(suite, days, day, index, state.rooms[day, now.room].type)
    overrun = now.slot + work - suite.room_calendar.closes[now.room]
    out[OfOffer.offered] = 1.0
    out[OfOffer.offer_length] = work / (2 * unit)
    out[OfOffer.offer_wait] = squash((now.slot - case.reference) / unit)
    out[OfOffer.offer_overrun] = squash(max(0.0, overrun + unit / 4) / unit)
    out[OfOffer.offer_overrun_share] = 2 * min(1.0, max(0.0, overrun) / work)
    if is_move(suite, case.planned_room, now.room):
        relief = workload.overrun[case.planned_room] - workload.overrun[now.room] - work
        out[OfOffer.offer_is_move] = 1.0
        out[OfOffer.offer_move_relief] = squash(relief / unit)
        out[OfOffer.offer_own_room_in] = squash(workload.ready_in[case.planned_room] / unit)
    if case.surgeon >= 0:
        left = suite.surgeon_calendar.time_left[case.surgeon, now.slot]
        out[OfOffer.offer_surgeon_load] = squash(workload.surgeon_work[case.surgeon] / left)


@inlined
def _until_another_room(
    suite: Suite, state: State, day: int, kind: int, workload: Workload
) -> float:
    soonest = 10 * suite.time_unit
    for room in range(suite.rooms):
        could = room != state.progress[day].room and suite.allowed[room, kind]
        if could and opens_again(suite, state, day, room, workload.ready_in[room]):
            soonest = min(soonest, workload.ready_in[room])
    return soonest


@inlined
def _observe_holdings(suite: Suite, state: State, day: int, out: np.ndarray) -> None:
    slot = state.progress[day].slot
    for room in state.rooms[day]:
        if room.ends_at <= slot < room.free_at:
            out[OfRoom.rooms_without_bed] += 3 / suite.rooms
    first, beds, end = suite.first_unit[0], suite.first_unit[-2], suite.first_unit[-1]
    busy_units = busy_beds = 0
    for unit in range(first, end):
        busy = state.held_until[day, unit] > slot
        busy_units += busy and unit < beds
        busy_beds += busy and unit >= beds
    out[OfRoom.resources_busy] = 2 * busy_units / max(1, beds - first)
    out[OfRoom.beds_busy] = 2 * busy_beds / max(1, end - beds)


def _observe_day(suite: Suite, days: Days, state: State, day: int, sheet: Sheet) -> None:
    row, layout, workload = sheet
    now, unit, out = state.progress[day], suite.time_unit, row[layout.suite_at :]
    look_down_the_lists(suite, days, state, day, workload)
    following = next_on_list(days, state, day, -1, False)
    for kind in range(len(suite.types)):
        block, offered = row[block_at(layout, kind) :], state.offer[day, 1 + kind]
        if offered >= 0:
            _observe_offer(suite, days, state, day, offered, workload, block)
            block[OfOffer.offer_is_next_on_list] = offered == following
        if suite.allowed[now.room, kind]:
            elsewhere = squash(2 * _until_another_room(suite, state, day, kind, workload) / unit)
            block[OfOffer.allowed_here] = 1.0
            block[OfOffer.other_room_in] = elsewhere
            if suite.types[kind].urgency != ELECTIVE:
                longest = max(out[OfRoom.nonelective_other_room_in], elsewhere)
                out[OfRoom.nonelective_other_room_in] = longest

    left = suite.room_calendar.time_left[now.room, now.slot]
    out[OfRoom.closing_near] = 2 * unit / (unit + left)
    out[OfRoom.closing_imminent] = 2.0 / left
    out[OfRoom.list_overrun] = squash(workload.overrun[now.room] / (2 * unit))
    if following >= 0:
        due_in = days.cases[day, following].reference - now.slot
        out[OfRoom.list_has_next] = 1.0
        out[OfRoom.list_next_due_in] = squash(due_in / unit)
    for overrun in workload.overrun:
        out[OfRoom.mean_list_overrun] += squash(overrun / (2 * unit)) / suite.rooms
    _observe_holdings(suite, state, day, out)


observe_lists = for_live_days(_observe_day)
