"""What the `cases` view shows of the room on turn and of the whole suite."""

import math

import numpy as np

from orrl.sim import ELECTIVE, EMERGENCY, URGENT, Days, State, Suite
from orrl.sim.jit import inlined
from orrl.sim.outlook import batch_has_come
from orrl.views.agenda import Agenda, Turn
from orrl.views.features import Features, squash
from orrl.views.projection import Cost


class Around(Features):
    """A "utility" is that of a typical case."""

    time_of_day = "thirds of the day, from its middle"
    end_of_day_near = "2 / (1 + cases of time left)"
    closing_near = "2 / (1 + cases of open time left)"
    closing_imminent = "2 / open slots left"
    break_near = "2 / (1 + cases of time until this room's next break), or 0"
    list_work = "pairs of cases, squashed"
    list_overrun = "cases, squashed"
    list_next_ready_in = "cases, squashed; 2 if the list is done"
    list_next_starts_in = "likewise, as projected"
    unplanned_share = "quarters of this room's time"
    load = "work left / open time left - 1, doubled and squashed"
    excess_work = "cases for each room, beyond its open time, squashed"
    work_to_come = "cases for each room, of those yet to arrive"
    rooms_overrunning = "halves of the rooms"
    rooms_idle = "other open rooms, squashed"
    rooms_yet_to_choose = "those of them that choose later in this slot, squashed"
    other_room_in = "half cases, squashed"
    urgent_waiting = "cases, squashed"
    emergencies_waiting = "cases, squashed"
    takes_emergencies = "0 or 1"
    emergency_rate = "for each ten cases of time, squashed"
    emergency_room_in = "half cases until another room could take one, squashed"
    second_emergency_room_in = "the same for a second room"
    emergency_batch = "the share of the rooms that a batch yet to come would need"
    beds_busy = "halves of the beds"
    rooms_without_bed = "thirds of the rooms"
    projected_waiting = "quarter utilities for each room, squashed"
    projected_overtime = "likewise"
    projected_unserved = "likewise"
    best_gain = "the best candidate's projected gain: fifths of a utility, squashed"
    overtime_price = "pairs of utilities for a case's time"
    elective_wait_price = "tenths of a utility for a case's time, squashed"
    urgent_wait_price = "fifths of a utility for a case's time, squashed"
    emergency_wait_price = "five utilities for a case's time, squashed"
    emergency_stake = "ten utilities"
    move_price = "tenths of a utility, squashed"
    earliness = "as in the scenario, squashed"
    has_lists = "0 if cases are interchangeable, or else 1"
    suite_size = "the logarithm of an eighth of the rooms, halved"
    slot_length = "tenths of a case"


# What each candidate's features need to know of emergencies.
EXPOSURE = np.dtype(
    [
        ("rate", "f8"),  # cases a slot, for the rest of the day
        ("wait_cost", "f8"),
        ("elsewhere_in", "f8"),  # slots until another room could take one
        ("needs", "u8"),
        ("room_takes_them", "?"),
    ],
    align=True,
)


@inlined
def ready_in(suite: Suite, agenda: Agenda, room: int, slot: int) -> float:
    """Slots until a room could start a case, or to the end of the day if it never will."""
    free = min(agenda.lanes[room].free, suite.slots)
    return max(free, suite.room_calendar.next_open[room, int(free)]) - slot


@inlined
def _observe_arrivals(
    suite: Suite, days: Days, state: State, day: int, exposure: np.record, out: np.ndarray
) -> float:
    """Also the prices. Gives the slots of work that are expected to arrive."""
    now, unit, utility = state.progress[day], suite.time_unit, suite.reward_unit
    share_to_come = suite.work_to_come[now.slot] / max(1e-9, suite.work_to_come[0])
    exposure.rate = exposure.wait_cost = work = 0.0
    exposure.needs, exposure.room_takes_them = 0, False
    for kind in range(len(suite.types)):
        about = suite.types[kind]
        price = about.wait_cost * unit * unit / utility
        if about.urgency == ELECTIVE:
            out[Around.elective_wait_price] = max(
                out[Around.elective_wait_price], squash(10 * price)
            )
            continue
        expected = about.arrivals * share_to_come
        if about.batch_size:
            came = batch_has_come(suite, days, day, kind, now.slot)
            expected = 0.0 if came else about.arrivals * (1 - now.slot / suite.slots)
        work += expected * (about.mean + suite.setup[kind, kind])
        if about.urgency == URGENT:
            out[Around.urgent_wait_price] = max(out[Around.urgent_wait_price], squash(5 * price))
            continue
        exposure.rate += expected / (suite.slots - now.slot)
        exposure.wait_cost = max(exposure.wait_cost, about.wait_cost)
        exposure.needs |= about.needs
        exposure.room_takes_them |= suite.allowed[now.room, kind]
        stake = (about.utility + about.unserved_cost) / (10 * utility)
        out[Around.emergency_stake] = max(out[Around.emergency_stake], stake)
        out[Around.emergency_batch] += (expected > 0) * about.batch_size / suite.rooms
    out[Around.emergency_wait_price] = squash(exposure.wait_cost * unit * unit / (5 * utility))
    out[Around.emergency_rate] = squash(10 * unit * exposure.rate)
    out[Around.takes_emergencies] = exposure.room_takes_them
    out[Around.overtime_price] = suite.overtime_cost * unit / (2 * utility)
    out[Around.move_price] = squash(10 * suite.moved_cost / utility)
    out[Around.earliness] = squash(suite.earliness)
    return work


@inlined
def _takes_emergencies(suite: Suite, room: int) -> bool:
    for kind in range(len(suite.types)):
        if suite.types[kind].urgency == EMERGENCY and suite.allowed[room, kind]:
            return True
    return False


@inlined
def _observe_other_rooms(
    suite: Suite, state: State, day: int, agenda: Agenda, exposure: np.record, out: np.ndarray
) -> float:
    """Gives the open time that is left to all rooms once their running cases end."""
    now, unit = state.progress[day], suite.time_unit
    soonest = first = second = float(suite.slots - now.slot)
    capacity = idle = yet_to_choose = overrunning = without_bed = 0.0
    for room in range(suite.rooms):
        lane, held = agenda.lanes[room], state.rooms[day, room]
        time_left = suite.room_calendar.time_left[room, min(int(lane.free), suite.slots)]
        capacity += time_left
        overrunning += lane.work > time_left
        without_bed += held.ends_at <= now.slot < held.free_at
        if room == now.room:
            continue
        until = ready_in(suite, agenda, room, now.slot)
        soonest = min(soonest, until)
        idle += time_left > 0 and held.free_at <= now.slot and until <= 1
        yet_to_choose += until == 0
        if until < second and _takes_emergencies(suite, room):
            first, second = min(first, until), max(first, until)
    exposure.elsewhere_in = first
    out[Around.rooms_overrunning] = 2 * overrunning / suite.rooms
    out[Around.rooms_idle], out[Around.rooms_yet_to_choose] = squash(idle), squash(yet_to_choose)
    out[Around.rooms_without_bed] = 3 * without_bed / suite.rooms
    out[Around.other_room_in] = squash(2 * soonest / unit)
    if exposure.rate > 0:
        out[Around.emergency_room_in] = squash(2 * first / unit)
        out[Around.second_emergency_room_in] = squash(2 * second / unit)
    return capacity


@inlined
def observe_surroundings(
    suite: Suite, turn: Turn, costs: np.ndarray, exposure: np.record, out: np.ndarray
) -> int:
    """After the projection of waiting. Gives the place of this room's next case, or -1."""
    days, state, day, agenda, count = turn
    now, unit, calendar = state.progress[day], suite.time_unit, suite.room_calendar
    to_come = _observe_arrivals(suite, days, state, day, exposure, out)
    capacity = _observe_other_rooms(suite, state, day, agenda, exposure, out)
    work, following, urgent, emergencies = to_come, -1, 0.0, 0.0
    for place in range(count):
        item = agenda.items[place]
        work += item.length + suite.setup[item.type, item.type]
        urgent += suite.types[item.type].urgency == URGENT
        emergencies += suite.types[item.type].urgency == EMERGENCY
        if following < 0 and item.room == now.room:
            following = place
    out[Around.urgent_waiting] = squash(urgent)
    out[Around.emergencies_waiting] = squash(emergencies)
    out[Around.load] = squash(2 * (work / max(capacity, 1.0) - 1))
    out[Around.excess_work] = squash((work - capacity) / (suite.rooms * unit))
    out[Around.work_to_come] = to_come / (suite.rooms * unit)

    left, lane = calendar.time_left[now.room, now.slot], agenda.lanes[now.room]
    out[Around.time_of_day] = 3 * now.slot / suite.slots - 1.5
    out[Around.end_of_day_near] = 2 * unit / (unit + suite.slots - now.slot)
    out[Around.closing_near], out[Around.closing_imminent] = 2 * unit / (unit + left), 2 / left
    open_for = calendar.open_until[now.room, now.slot] - now.slot
    out[Around.break_near] = 2 * unit / (unit + open_for) * (open_for < left)
    out[Around.list_work] = squash(lane.work / (2 * unit))
    out[Around.list_overrun] = squash((lane.work - left) / unit)
    out[Around.list_next_ready_in] = out[Around.list_next_starts_in] = 2.0
    if following >= 0:
        item = agenda.items[following]
        out[Around.list_next_ready_in] = squash(max(0.0, item.ready - now.slot) / unit)
        out[Around.list_next_starts_in] = squash(max(0.0, item.start - now.slot) / unit)
    out[Around.unplanned_share] = 4 * agenda.unplanned[now.room]

    for bed in range(suite.first_unit[-2], suite.first_unit[-1]):
        out[Around.beds_busy] += 2 * (now.slot < state.held_until[day, bed]) / suite.beds
    a_room = 4 / (suite.reward_unit * suite.rooms)
    waiting = costs[Cost.elective_waiting] + costs[Cost.other_waiting]
    out[Around.projected_waiting] = squash(waiting * a_room)
    out[Around.projected_overtime] = squash(costs[Cost.overtime] * a_room)
    out[Around.projected_unserved] = squash(costs[Cost.unserved] * a_room)
    out[Around.has_lists] = not suite.cases_are_interchangeable
    out[Around.suite_size] = math.log(suite.rooms / 8) / 2
    out[Around.slot_length] = 10 / unit
    return following
