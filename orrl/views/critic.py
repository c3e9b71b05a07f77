"""The part of the global state that only the critic sees, in training.

Knowing the day's luck lets the critic tell a good choice from a lucky one. The last two features
are not inputs but terms of its estimate, in reward units: what the cases left are worth, and the
part of that for which there is no time.
"""

from orrl.sim import ELECTIVE, EMERGENCY, Days, State, Suite
from orrl.sim.constraints import vacated_at
from orrl.sim.reward import wait_penalty
from orrl.views.features import (
    Features,
    Layout,
    Sheet,
    block_at,
    clip,
    for_live_days,
    insert_sorted,
    write_quantiles,
)


class OfDay(Features):
    arriving_within_2_cases = "pairs of cases for each room"
    arriving_within_4_cases = "likewise, after the first two"
    arriving_within_6_cases = "likewise, after the first four"
    arriving_later = "likewise"
    emergencies_to_come = "pairs of cases for each room"
    day_after_next_emergency = "half days"
    excess_work = "pairs of cases for each room"
    work_left = "five cases for each room"
    share_doable = "halves of the work left"
    worth_left = "five typical utilities for each room"
    rooms_free_in_1 = "pairs of cases, squashed: the first of six quantiles over the rooms"
    rooms_free_in_2 = "as the first"
    rooms_free_in_3 = "as the first"
    rooms_free_in_4 = "as the first"
    rooms_free_in_5 = "as the first"
    rooms_free_in_6 = "as the first"


class OfQueue(Features):
    first_surprise = "cases beyond the type's mean"
    total_surprise = "half cases for each room, beyond the type's mean"


CRITIC_LAYOUT = Layout(suite_at=0, first_type_at=len(OfDay), block_size=len(OfQueue))
WORTH, SHORTFALL = -2, -1


def critic_size(suite: Suite) -> int:
    return len(OfDay) + len(OfQueue) * len(suite.types) + len((WORTH, SHORTFALL))


def _reveal_day(suite: Suite, days: Days, state: State, day: int, sheet: Sheet) -> None:
    out, layout, workload = sheet
    times = workload.ready_in  # only as space in which to sort
    slot, unit = state.progress[day].slot, suite.time_unit
    slots_left = suite.slots - slot
    per_room = 1.0 / (suite.rooms * unit)
    work = worth = stakes = 0.0
    for kind in range(len(suite.types)):
        about, head = suite.types[kind], state.head[day, kind]
        surprise = 0.0
        for index in range(head, days.queue[day, kind + 1]):
            case = days.cases[day, index]
            if case.cancelled or state.outcomes[day, index].start >= 0:
                continue
            work += case.duration
            surprise += case.duration - about.mean
            worth += about.utility - wait_penalty(suite, kind, max(0, slot - case.reference))
            stakes += about.utility + about.unserved_cost
            if about.urgency == ELECTIVE or case.arrival <= slot:
                continue
            band = OfDay.arriving_within_2_cases + int((case.arrival - slot) / (2 * unit))
            out[min(band, OfDay.arriving_later.value)] += case.duration * per_room / 2
            if about.urgency == EMERGENCY:
                out[OfDay.emergencies_to_come] += case.duration * per_room / 2
                rest = 2 * (suite.slots - case.arrival) / suite.slots
                out[OfDay.day_after_next_emergency] = max(out[OfDay.day_after_next_emergency], rest)
        if head < days.queue[day, kind + 1]:
            block = out[block_at(layout, kind) :]
            block[OfQueue.first_surprise] = (days.cases[day, head].duration - about.mean) / unit
            block[OfQueue.total_surprise] = 2 * surprise * per_room

    running = capacity = 0.0
    for room in range(suite.rooms):
        left = max(0, vacated_at(state.rooms[day, room]) - slot)
        insert_sorted(times, room, float(left))
        running += min(left, slots_left)
        capacity += suite.room_calendar.time_left[room, min(slot + left, suite.slots)]
    spare = capacity / max(work, 1.0)
    doable = spare / (1 + spare**8) ** 0.125
    out[OfDay.excess_work] = (work - capacity) * per_room / 2
    out[OfDay.work_left] = (work + running) * per_room / 5
    out[OfDay.share_doable] = 2 * doable
    out[OfDay.worth_left] = worth / (suite.reward_unit * suite.rooms * 5)
    write_quantiles(suite, times, out, OfDay.rooms_free_in_1)
    clip(out)
    out[WORTH] = worth / suite.reward_unit
    out[SHORTFALL] = (1 - doable) * stakes / suite.reward_unit


reveal = for_live_days(_reveal_day)
