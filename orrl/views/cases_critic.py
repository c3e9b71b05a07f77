"""What the critic of the `cases` view sees: the rest of the day, projected with hindsight.

The state has three parts. First come features. Then come terms that grow with the suite, which the
critic weighs and adds to the last entry, the worth of the cases left. So a critic fits any suite.
"""

import numpy as np

from orrl.sim import ELECTIVE, EMERGENCY, Suite
from orrl.sim.jit import inlined
from orrl.sim.reward import wait_penalty
from orrl.views.agenda import Turn
from orrl.views.features import Features, squash
from orrl.views.projection import Cost


class Term(Features):
    """In typical utilities, or typical cases of time. Costs are projected."""

    elective_waiting = "beyond what has built up"
    other_waiting = "likewise"
    overtime = "its cost"
    unserved = "utility and cost"
    moving = "its cost"
    late_first_cases = "cases"
    electives_put_off = "cases"
    urgent_slots = "time"
    emergency_slots = "time"
    work = "tens, of the cases left"
    open_time = "tens, left to the rooms after their running cases"
    emergency_stakes = "tens, weighted by how late in the day each comes"


class Hidden(Features):
    load = "work left / open time left - 1, doubled and squashed"
    arriving_soon = "cases of work for each room, within two cases' time"
    arriving_later = "likewise, after that"
    next_emergency_near = "2 / (1 + cases of time until it comes), or 0"


TERMS = len(Term)
FIRST_TERM = len(Hidden) + TERMS  # each term is also a feature, for each room and squashed
STATE_SIZE = FIRST_TERM + TERMS + 1
SQUASHED_TERMS = len(Hidden)


@inlined
def reveal_day(suite: Suite, turn: Turn, costs: np.ndarray, out: np.ndarray) -> None:
    _, state, day, agenda, count = turn
    slot, unit, utility = state.progress[day].slot, suite.time_unit, suite.reward_unit
    terms, work, capacity, worth = out[FIRST_TERM:], 0.0, 0.0, 0.0
    for cost in range(Cost.total.value):
        in_money, in_slots = cost <= Cost.moving.value, cost >= Cost.urgent_slots.value
        terms[cost] = costs[cost] / (utility if in_money else unit if in_slots else 1.0)
    for place in range(count):
        item = agenda.items[place]
        about, waited = suite.types[item.type], max(0, slot - item.reference)
        built_up = min(wait_penalty(suite, item.type, waited), about.utility + about.unserved_cost)
        worth += about.utility - built_up
        work += item.length + suite.setup[item.type, item.type]
        if about.urgency == ELECTIVE:
            terms[Term.elective_waiting] -= built_up / utility
            terms[Term.late_first_cases] -= item.is_first and waited > 2
            continue
        terms[Term.other_waiting] -= built_up / utility
        is_emergency = about.urgency == EMERGENCY
        terms[Term.emergency_slots if is_emergency else Term.urgent_slots] -= waited / unit
        comes_in = item.reference - slot
        if comes_in > 0:
            band = Hidden.arriving_soon if comes_in < 2 * unit else Hidden.arriving_later
            out[band] += item.length / (unit * suite.rooms)
        if is_emergency:
            stake = (about.utility + about.unserved_cost) / (10 * utility)
            terms[Term.emergency_stakes] += stake * (item.reference / suite.slots) ** 16
            near = 2 * unit / (unit + max(0, comes_in))
            out[Hidden.next_emergency_near] = max(out[Hidden.next_emergency_near], near)
    for room in range(suite.rooms):
        free = min(int(agenda.lanes[room].free), suite.slots)
        capacity += suite.room_calendar.time_left[room, free]
    terms[Term.work], terms[Term.open_time] = work / (10 * unit), capacity / (10 * unit)
    out[Hidden.load] = squash(2 * (work / max(capacity, 1.0) - 1))
    for term in range(TERMS):
        out[SQUASHED_TERMS + term] = squash(8 * terms[term] / suite.rooms)
    out[-1] = worth / utility
