"""A suite as one day's entries leave it: rooms closed or kept open, and surgeons away."""

import math

import numpy as np

from orrl.desk.day.lists import waiting_in
from orrl.desk.day.state import DeskDay
from orrl.scenario import Calendar
from orrl.sim import Suite, with_shut


def longer(suite: Suite, slots: int, rooms_stay_open: bool = False) -> Suite:
    return suite._replace(
        slots=slots,
        room_calendar=suite.room_calendar.extended(slots, stays_open=rooms_stay_open),
        surgeon_calendar=suite.surgeon_calendar.extended(slots, stays_open=False),
        work_to_come=np.pad(suite.work_to_come, (0, slots - suite.slots)),
    )


def _stay_until(calendar: Calendar, slots: dict[int, int]) -> Calendar:
    is_open, closes = calendar.open_slots, calendar.closes.copy()
    for row, slot in slots.items():
        is_open[row, closes[row] : slot], closes[row] = True, max(closes[row], slot)
    return Calendar.of(is_open, closes)


def with_hours_of(day: DeskDay, suite: Suite) -> Suite:
    """With the day's longer hours, and the types that its lists bring into each room."""
    if day.also_takes:
        suite = suite._replace(allowed=suite.allowed.copy())
        suite.allowed[tuple(zip(*day.also_takes, strict=True))] = True
    if not day.extended:
        return suite
    rooms = {room: day.clock.slot(until) for room, until in day.extended.items()}
    surgeons: dict[int, int] = {}
    for room, slot in sorted(rooms.items(), key=lambda item: item[1]):
        surgeons |= {case.surgeon: slot for case in waiting_in(day, room) if case.surgeon >= 0}
    suite = longer(suite, max(suite.slots, *rooms.values()))
    return suite._replace(
        room_calendar=_stay_until(suite.room_calendar, rooms),
        surgeon_calendar=_stay_until(suite.surgeon_calendar, surgeons),
    )


def lists_matter(day: DeskDay) -> bool:
    """Whether someone has told two cases of one type apart."""
    waiting = (case for case in day.cases.values() if case.status == "waiting")
    return any(c.room_is_fixed or c.was_moved or c.is_fed or c.held_until for c in waiting)


def from_now_on(day: DeskDay, suite: Suite, now: float) -> Suite:
    """Without the rooms that are closed, and the surgeons who are away."""
    suite = with_shut(suite, day.closed | day.retired)
    if away := {surgeon: until for surgeon, until in day.away.items() if until > now}:
        is_open, slot = suite.surgeon_calendar.open_slots, day.clock.slot(now)
        for surgeon, until in away.items():
            back = suite.slots if until == math.inf else first_slot_after(day, until, now)
            is_open[surgeon, slot:back] = False
        suite = suite._replace(surgeon_calendar=Calendar.of(is_open, suite.surgeon_calendar.closes))
    return suite._replace(cases_are_interchangeable=False) if lists_matter(day) else suite


def first_slot_after(day: DeskDay, until: float, now: float) -> int:
    """The first slot in which a hold or an absence that ends then allows a start."""
    return max(day.clock.slot(until), day.clock.slot(now) + 1) if until > day.clock.dawn else 0
