"""A quick estimate of what the rest of a day will cost, from one pass down its agenda.

Each case goes to its own room as soon as it can. One that would run over or be put off there is
then offered to the other rooms. Times are blurred by their uncertainty, so the costs are smooth.
"""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from orrl.sim import ELECTIVE, URGENT, Suite
from orrl.sim.constraints import needs, resources_to_try, soonest_unit
from orrl.sim.jit import inlined, unsigned
from orrl.sim.reward import wait_penalty
from orrl.views.agenda import LANE, Agenda, take_up

WORTH_MOVING = 0.05  # typical utilities, beyond the cost of the move


class Cost(IntEnum):
    """The first five are in the reward's units, and add up to what the day costs."""

    elective_waiting = 0
    other_waiting = 1
    overtime = 2
    unserved = 3
    moving = 4
    late_first_cases = 5
    electives_put_off = 6
    urgent_slots = 7
    emergency_slots = 8
    total = 9


COSTS = len(Cost)


class Sketch(NamedTuple):
    """The agenda's rooms and holdings, as a projection leaves them."""

    lanes: np.ndarray
    held: np.ndarray
    set_aside: np.ndarray  # places on the agenda


def blank_sketch(agenda: Agenda) -> Sketch:
    return Sketch(
        np.empty(len(agenda.lanes), LANE),
        np.empty_like(agenda.held),
        np.empty(len(agenda.items), np.int64),
    )


@inlined
def blur(variance: float) -> float:
    """Half the width of an even spread with about that variance."""
    return math.sqrt(3 * variance + 0.25)


@inlined
def expected_excess(excess: float, width: float) -> float:
    """The mean of the part above 0, if `excess` may be out by up to `width`."""
    return excess if excess >= width else max(0.0, excess + width) ** 2 / (4 * width)


@inlined
def _is_out_of_reach(excess: float, variance: float) -> bool:
    """Whether no blur brings it up to 0. Most times are, and this spares them a square root."""
    return excess * abs(excess) < -(3 * variance + 0.25)


@inlined
def _ready(suite: Suite, item: np.record, held: np.ndarray) -> float:
    """When its patient, surgeon and resources are all there."""
    ready = item.ready if item.surgeon < 0 else max(item.ready, held[unsigned(item.surgeon)])
    for resource in range(resources_to_try(suite, item.type)):
        if needs(suite, item.type, resource):
            ready = max(ready, held[soonest_unit(suite, held, resource)])
    return ready


@inlined
def _quote(
    suite: Suite, item: np.record, room: int, lane: np.record, ready: float
) -> tuple[float, float, float]:
    """In that room: its start, its overtime's cost, and its chance of missing its last start."""
    start, last = max(ready, lane.free), lane.closes
    if item.surgeon >= 0:
        last = min(last, suite.surgeon_calendar.closes[unsigned(item.surgeon)])
    if start < last:
        start = max(start, suite.room_calendar.next_open[unsigned(room), unsigned(start)])
    if start < last and item.surgeon >= 0:
        start = max(
            start, suite.surgeon_calendar.next_open[unsigned(item.surgeon), unsigned(start)]
        )
    missed, late = 0.0, start - last + 0.5
    if not _is_out_of_reach(late, lane.variance):
        missed = min(1.0, max(0.0, 0.5 + late / (2 * blur(lane.variance))))
    start = min(start, max(last - 1.0, ready))
    over = start + suite.setup[lane.type, unsigned(item.type)] + item.length - lane.closes
    variance = lane.variance + item.variance
    if missed == 1 or _is_out_of_reach(over, variance):
        return start, 0.0, missed
    return start, suite.overtime_cost * expected_excess(over, blur(variance)), missed


@inlined
def _price(
    suite: Suite, item: np.record, room: int, start: float, overtime: float, missed: float
) -> tuple[float, float]:
    """Its cost, and its chance of being left: for certain, if it is not worth doing."""
    about = suite.types[unsigned(item.type)]
    stake = about.utility + about.unserved_cost
    cost = wait_penalty(suite, item.type, start - item.reference) + overtime
    cost += suite.moved_cost * (0 <= item.room != room)
    return (stake, 1.0) if cost >= stake else (cost + missed * (stake - cost), missed)


@inlined
def _best_room(suite: Suite, item: np.record, sketch: Sketch, ready: float) -> int:
    """The cheapest, counting the overtime that it adds to the room's list. Else the soonest."""
    best, lowest = 0, math.inf
    about = suite.types[item.type]
    must_go_soon = about.urgency > URGENT or suite.cases_are_interchangeable
    for room in range(suite.rooms):
        lane = sketch.lanes[room]
        if not suite.allowed[room, item.type] or lane.closes < 0:
            merit = 1e12 if suite.allowed[room, item.type] else math.inf
        elif must_go_soon:
            slot = unsigned(min(lane.free, suite.slots))
            merit = max(lane.free, suite.room_calendar.next_open[room, slot])
        else:
            start, overtime, missed = _quote(suite, item, room, lane, ready)
            merit = _price(suite, item, room, start, overtime, missed)[0] + 1e-4 * start
            pushed_over = start + item.length + lane.work - lane.closes
            merit += suite.overtime_cost * max(0.0, min(pushed_over, item.length, lane.work))
            merit += 0.02 * suite.reward_unit * min(lane.work, item.length) / suite.time_unit
        if merit < lowest:
            best, lowest = room, merit
    return best


@inlined
def _book(
    suite: Suite,
    agenda: Agenda,
    item: np.record,
    room: int,
    start: float,
    overtime: float,
    left: float,
    sketch: Sketch,
    costs: np.ndarray,
) -> None:
    about, lane, done = suite.types[unsigned(item.type)], sketch.lanes[room], 1 - left
    wait = start - item.reference
    waiting = done * wait_penalty(suite, item.type, wait)
    if about.urgency == ELECTIVE:
        costs[Cost.elective_waiting] += waiting
        costs[Cost.electives_put_off] += left
        if item.is_first:
            costs[Cost.late_first_cases] += max(left, min(1.0, max(0.0, wait - 1) / 2))
    else:
        costs[Cost.other_waiting] += waiting
        slots = done * wait + left * (suite.slots - item.reference)
        costs[Cost.urgent_slots if about.urgency == URGENT else Cost.emergency_slots] += slots
    costs[Cost.overtime] += done * overtime
    costs[Cost.unserved] += left * (about.utility + about.unserved_cost)
    costs[Cost.moving] += done * suite.moved_cost * (0 <= item.room != room)
    if done > 0:
        work = done * (suite.setup[lane.type, item.type] + item.length)
        take_up(suite, sketch.held, item.type, item.surgeon, start + work)
        lane.free = max(start, lane.free) + work * (1 + agenda.unplanned[room])
        lane.variance += done * item.variance
        lane.type = item.type


@inlined
def _cross_off(suite: Suite, item: np.record, sketch: Sketch) -> None:
    if item.room >= 0:
        sketch.lanes[item.room].work -= item.length + suite.setup[item.type, item.type]


@inlined
def project(
    suite: Suite,
    agenda: Agenda,
    count: int,
    room_on_turn: int,
    chosen: int,
    pause: float,
    sketch: Sketch,
    costs: np.ndarray,
) -> None:
    """Fill in `costs`, if that room starts the `chosen` place on the agenda now.

    With -1 the room waits for `pause` slots, and each item's start and cost are noted too.
    """
    for room in range(suite.rooms):
        sketch.lanes[room] = agenda.lanes[room]
    for unit in range(len(agenda.held)):
        sketch.held[unit] = agenda.held[unit]
    for cost in range(COSTS):
        costs[cost] = 0.0
    lane = sketch.lanes[room_on_turn]
    if chosen < 0:
        lane.free += pause
    else:
        item = agenda.items[chosen]
        start, overtime, _ = _quote(suite, item, room_on_turn, lane, lane.free)
        _cross_off(suite, item, sketch)
        _book(suite, agenda, item, room_on_turn, start, overtime, 0.0, sketch, costs)

    step = set_aside = 0
    while step < count + set_aside:
        is_new = step < count
        place = step if is_new else sketch.set_aside[step - count]
        step += 1
        if place == chosen:
            continue
        item = agenda.items[unsigned(place)]
        ready = _ready(suite, item, sketch.held)
        at_home = is_new and item.room >= 0
        room = unsigned(item.room if at_home else _best_room(suite, item, sketch, ready))
        start, overtime, missed = _quote(suite, item, room, sketch.lanes[room], ready)
        price, left = _price(suite, item, room, start, overtime, missed)
        if at_home:
            _cross_off(suite, item, sketch)
            trouble = overtime + left * price
            if item.can_move and trouble > suite.moved_cost + WORTH_MOVING * suite.reward_unit:
                sketch.set_aside[set_aside] = place
                set_aside += 1
                continue
        _book(suite, agenda, item, room, start, overtime, left, sketch, costs)
        if chosen < 0:
            item.start, item.cost = start, price
    for cost in range(Cost.moving.value + 1):
        costs[Cost.total] += costs[cost]
