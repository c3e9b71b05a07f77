"""What the `cases` view shows of each candidate. Nothing here names a type, room or surgeon."""

import math

import numpy as np

from orrl.sim import EMERGENCY, NEVER, URGENT, Suite
from orrl.sim.constraints import needs
from orrl.sim.jit import inlined
from orrl.sim.reward import wait_penalty
from orrl.views.agenda import Agenda, Turn
from orrl.views.features import Features, squash
from orrl.views.projection import Cost, blur, expected_excess
from orrl.views.surroundings import ready_in


class OfCase(Features):
    """A "utility" is that of a typical case. A gain is projected, against waiting one slot."""

    offered = "0 or 1"
    is_urgent = "0 or 1"
    is_emergency = "0 or 1"
    length = "pairs of cases, with its setup"
    spread = "half cases: the standard deviation of its length"
    extra_setup = "tenths of a case, beyond the setup after its own type, squashed"
    wait = "half cases, squashed; negative if it would start early"
    guardrail_near = "2 / (1 + cases of time until it is forced)"
    last_start_near = "2 / (1 + cases of time until no room or surgeon could start it)"
    utility = "pairs of utilities"
    unserved_cost = "utilities, squashed"
    wait_cost = "fifths of a utility, squashed"
    wait_cost_growth = "the same, for a case's time more"
    overtime_cost = "half utilities, expected here, squashed"
    worth = "utilities, squashed: all that is at stake, less its costs here"
    slack_after = "cases of this room's time, squashed"
    is_move = "0 or 1"
    is_next_on_list = "0 or 1"
    is_first_case = "0 or 1"
    delay_to_list = "cases by which it would hold up this room's next one, squashed"
    list_overrun_after = "cases, squashed"
    own_room_overrun = "cases, squashed, of the room that it would leave"
    own_room_in = "cases, squashed"
    start_if_left = "cases from now, projected, squashed"
    cost_if_left = "half utilities, projected, squashed"
    other_rooms = "that could take it, halved and squashed"
    other_room_in = "half cases, squashed"
    others_alike = "the other cases of its type yet to start, for each room, doubled and squashed"
    next_alike_wait = "as wait, for the next of those; -2 if there is none"
    rooms_set_up = (
        "other rooms that it needs less setup in, each / (1 + cases until free), squashed"
    )
    surgeon_work = "pairs of cases that its surgeon has left after it, squashed"
    surgeon_overrun = "cases, squashed"
    takes_last_unit = "1 if it leaves none of some resource"
    bed_shortage = "beds lacking when it should end, squashed"
    exposure = "the wait that it would cause emergencies: hundredths of a case, squashed"
    exposure_cost = "the cost of that: tenths of a utility, squashed"
    stranding = "the emergencies that it would leave no room for: hundredths, squashed"
    gain = "half utilities, squashed"
    fine_gain = "twentieths of a utility, squashed"
    gain_behind_best = "fifths of a utility, squashed"
    gain_in_waiting = "tenths of a utility, squashed"
    gain_in_overtime = "quarter utilities, squashed"
    gain_in_unserved = "half utilities, squashed"
    gain_in_first_cases = "half cases on time, squashed"
    gain_in_urgent_wait = "half cases of time, squashed"
    gain_in_emergency_wait = "quarter cases of time, squashed"
    gain_in_electives = "half cases done, squashed"


@inlined
def _observe_rooms(
    suite: Suite, now: np.record, agenda: Agenda, item: np.record, out: np.ndarray
) -> None:
    unit, able, last = suite.time_unit, 0.0, agenda.lanes[now.room].closes
    soonest, set_up, setup = 10 * unit, 0.0, suite.setup[agenda.lanes[now.room].type, item.type]
    for room in range(suite.rooms if item.can_move else 0):
        if room != now.room and suite.allowed[room, item.type]:
            until = ready_in(suite, agenda, room, now.slot)
            if now.slot + until < suite.slots:
                able, soonest = able + 1, min(soonest, until)
                last = max(last, agenda.lanes[room].closes)
                if suite.setup[agenda.lanes[room].type, item.type] < setup:
                    set_up += unit / (unit + until)
    if item.surgeon >= 0:
        last = min(last, suite.surgeon_calendar.closes[item.surgeon])
    out[OfCase.other_rooms] = squash(able / 2)
    out[OfCase.other_room_in] = squash(2 * soonest / unit)
    out[OfCase.rooms_set_up] = squash(set_up)
    out[OfCase.last_start_near] = 2 * unit / (unit + last - now.slot)
    if 0 <= item.room != now.room:
        home, until = agenda.lanes[item.room], ready_in(suite, agenda, item.room, now.slot)
        left = suite.room_calendar.time_left[item.room, int(now.slot + until)]
        out[OfCase.is_move] = 1.0
        out[OfCase.own_room_overrun] = squash((home.work - left) / unit)
        out[OfCase.own_room_in] = squash(until / unit)


@inlined
def _observe_similar(
    suite: Suite, slot: int, agenda: Agenda, count: int, item: np.record, out: np.ndarray
) -> None:
    """The other cases of its type, and of its surgeon."""
    work, alike, next_due, unit = 0.0, 0, NEVER, suite.time_unit
    for place in range(count):
        other = agenda.items[place]
        if other.surgeon == item.surgeon:
            work += other.length + suite.setup[other.type, other.type]
        if other.type == item.type and other.case != item.case:
            alike, next_due = alike + 1, min(next_due, other.reference)
    out[OfCase.others_alike] = squash(2 * alike / suite.rooms)
    out[OfCase.next_alike_wait] = squash(2 * (slot - next_due) / unit)
    if item.surgeon >= 0:
        own = item.length + suite.setup[item.type, item.type]
        left = suite.surgeon_calendar.time_left[item.surgeon, slot]
        out[OfCase.surgeon_work] = squash((work - own) / (2 * unit))
        out[OfCase.surgeon_overrun] = squash((work - left) / unit)


@inlined
def _observe_holdings(
    suite: Suite, turn: Turn, item: np.record, work: float, exposure: np.record, out: np.ndarray
) -> None:
    _, state, day, agenda, _ = turn
    slot, unit = state.progress[day].slot, suite.time_unit
    shut_for = min(work, exposure.elsewhere_in) if exposure.room_takes_them else 0.0
    for resource in range(len(suite.first_unit) - 2):
        if needs(suite, item.type, resource):
            free, next_free_in = 0, work
            for number in range(suite.first_unit[resource], suite.first_unit[resource + 1]):
                if agenda.held[number] <= slot:
                    free += 1
                else:
                    next_free_in = min(next_free_in, agenda.held[number] - slot)
            if free == 1:
                out[OfCase.takes_last_unit] = 1.0
                if (exposure.needs >> np.uint64(resource)) & np.uint64(1):
                    shut_for = max(shut_for, next_free_in)
    shut_for = min(shut_for, suite.slots - slot)
    arrivals = exposure.rate * shut_for
    cost = arrivals * exposure.wait_cost * shut_for**2 / 3
    out[OfCase.exposure] = squash(100 * arrivals * shut_for / (2 * unit))
    out[OfCase.exposure_cost] = squash(10 * cost / suite.reward_unit)
    out[OfCase.stranding] = squash(100 * arrivals * (shut_for / (suite.slots - slot)) ** 4)

    if suite.types[item.type].recovery:
        wanted = 1.0 - suite.beds
        for bed in range(suite.first_unit[-2], suite.first_unit[-1]):
            wanted += state.held_until[day, bed] > slot + work
        for room in range(suite.rooms):
            lane = agenda.lanes[room]
            if state.rooms[day, room].ends_at > slot:
                wanted += lane.free <= slot + work < lane.free + suite.types[lane.type].recovery
        out[OfCase.bed_shortage] = squash(max(0.0, wanted + 2) / 2)


@inlined
def observe_gains(suite: Suite, waiting: np.ndarray, costs: np.ndarray, out: np.ndarray) -> None:
    """`waiting` and `costs` are the projections if the room waits, and if it starts this case."""

    def gain(cost: Cost, scale: float) -> float:
        return squash((waiting[cost] - costs[cost]) * scale)

    utility, unit = suite.reward_unit, suite.time_unit
    out[OfCase.gain] = gain(Cost.total, 2 / utility)
    out[OfCase.fine_gain] = gain(Cost.total, 20 / utility)
    out[OfCase.gain_in_waiting] = gain(Cost.elective_waiting, 10 / utility)
    out[OfCase.gain_in_overtime] = gain(Cost.overtime, 4 / utility)
    out[OfCase.gain_in_unserved] = gain(Cost.unserved, 2 / utility)
    out[OfCase.gain_in_first_cases] = gain(Cost.late_first_cases, 2.0)
    out[OfCase.gain_in_urgent_wait] = gain(Cost.urgent_slots, 2 / unit)
    out[OfCase.gain_in_emergency_wait] = gain(Cost.emergency_slots, 4 / unit)
    out[OfCase.gain_in_electives] = gain(Cost.electives_put_off, 2.0)


@inlined
def observe_case(
    suite: Suite, turn: Turn, place: int, following: int, exposure: np.record, out: np.ndarray
) -> None:
    """`following` is the place on the agenda of this room's next case, or -1."""
    _, state, day, agenda, count = turn
    now, item, unit = state.progress[day], agenda.items[place], suite.time_unit
    about, lane, utility = suite.types[item.type], agenda.lanes[now.room], suite.reward_unit
    setup, usual_setup = suite.setup[lane.type, item.type], suite.setup[item.type, item.type]
    work, wait = setup + item.length, now.slot - item.reference
    over = now.slot + work - lane.closes
    overtime = suite.overtime_cost * expected_excess(over, blur(item.variance))
    waited = wait_penalty(suite, item.type, wait)
    growth = wait_penalty(suite, item.type, wait + unit) - waited
    out[OfCase.offered] = 1.0
    out[OfCase.is_urgent] = about.urgency == URGENT
    out[OfCase.is_emergency] = about.urgency == EMERGENCY
    out[OfCase.length], out[OfCase.spread] = work / (2 * unit), 2 * math.sqrt(item.variance) / unit
    out[OfCase.extra_setup] = squash(10 * max(0, setup - usual_setup) / unit)
    out[OfCase.wait] = squash(2 * wait / unit)
    out[OfCase.guardrail_near] = 2 * unit / (unit + max(0, about.force_after - wait))
    out[OfCase.utility] = about.utility / (2 * utility)
    out[OfCase.unserved_cost] = squash(about.unserved_cost / utility)
    out[OfCase.wait_cost] = squash(5 * waited / utility)
    out[OfCase.wait_cost_growth] = squash(5 * growth / utility)
    out[OfCase.overtime_cost] = squash(2 * overtime / utility)
    worth = about.utility + about.unserved_cost - overtime - waited
    out[OfCase.worth] = squash((worth - suite.moved_cost * (0 <= item.room != now.room)) / utility)
    out[OfCase.slack_after] = squash(-over / unit)
    out[OfCase.is_next_on_list], out[OfCase.is_first_case] = place == following, item.is_first
    if 0 <= following != place:
        delay = now.slot + work - agenda.items[following].start
        out[OfCase.delay_to_list] = squash(max(0.0, delay) / unit)
    listed = lane.work - (item.length + usual_setup) * (item.room == now.room)
    out[OfCase.list_overrun_after] = squash((over + listed) / unit)
    out[OfCase.start_if_left] = squash(max(0.0, item.start - now.slot) / unit)
    out[OfCase.cost_if_left] = squash(2 * (item.cost - waited) / utility)
    _observe_rooms(suite, now, agenda, item, out)
    _observe_similar(suite, now.slot, agenda, count, item, out)
    _observe_holdings(suite, turn, item, work, exposure, out)
