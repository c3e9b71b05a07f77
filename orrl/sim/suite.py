"""A scenario in slots and arrays, as the kernel reads it."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from orrl.scenario import URGENCIES, Calendar, Scenario, room_calendar, surgeon_calendar

ELECTIVE, URGENT, EMERGENCY = range(3)
NEVER = 1 << 29
ShutRooms = Sequence[tuple[int, ...]] | None  # those that are not staffed, for each day

TYPE = np.dtype(
    [
        ("utility", "f8"),
        ("wait_cost", "f8"),  # a slot squared
        ("unserved_cost", "f8"),
        ("mean", "f8"),  # slots
        ("variance", "f8"),  # slots squared
        ("usual_count", "f8"),  # cases a day, if its batch comes
        ("arrivals", "f8"),  # expected a day, of an unplanned type
        ("urgency", "i4"),
        ("force_after", "i4"),  # slots, or NEVER
        ("target", "i4"),  # slots within which it should start, or NEVER
        ("patience", "i4"),  # slots for which it waits for its usual room
        ("batch_size", "i4"),
        ("recovery", "i4"),  # slots in a bed; 0 if it needs none
        ("needs", "u8"),  # a bit for each resource
    ],
    align=True,
)


class Suite(NamedTuple):
    slots: int
    rooms: int
    beds: int  # for recovery; 0 if they are no limit
    earliness: float
    overtime_cost: float  # a slot
    time_unit: float  # slots: a typical case, which scales times in observations
    reward_unit: float  # scales rewards for the critic
    types: np.ndarray  # TYPE [types]
    setup: np.ndarray  # slots [previous type, or -1 for none; next type]
    time_left: np.ndarray  # expected slots still to run [types, slots elapsed]
    work_to_come: np.ndarray  # expected slots of single arrivals after each slot [slots]
    moved_cost: float
    idle_cost: float  # a slot
    slot_minutes: float
    cases_are_interchangeable: bool  # so no case belongs to the room that it was planned for
    finishes_lists: bool
    room_calendar: Calendar
    surgeon_calendar: Calendar
    allowed: np.ndarray  # [rooms, types]
    # Surgeons come first among the things that a case can hold, then each resource, then the beds.
    first_unit: np.ndarray  # where each resource's units begin, then the beds, then the end


def build_suite(scenario: Scenario) -> Suite:
    names = list(scenario.types)
    rates = scenario.arrival_rates()
    types = np.zeros(len(names), TYPE)
    for row, rate, (name, kind) in zip(types, rates, scenario.types.items(), strict=True):
        force_after = scenario.force_after_minutes(name)
        row["utility"] = kind.utility
        row["wait_cost"] = kind.wait_cost_per_hour_squared * scenario.slot_hours**2
        row["unserved_cost"] = kind.unserved_cost
        row["mean"] = scenario.mean_slots(name)
        chances = kind.duration.slot_chances(scenario.day.slot_minutes)
        row["variance"] = chances @ (np.arange(len(chances)) - row["mean"]) ** 2
        size, chance = (kind.batch.size, kind.batch.chance_a_day) if kind.batch else (0, 0)
        row["arrivals"], row["batch_size"] = rate.sum() + size * chance, size
        row["usual_count"] = kind.cases_a_day + rate.sum() + row["batch_size"]
        row["urgency"] = URGENCIES.index(kind.urgency)
        row["force_after"] = NEVER if force_after is None else scenario.to_slots(force_after)
        target = getattr(scenario.targets, kind.urgency)
        row["target"] = NEVER if target is None else target.minutes // scenario.day.slot_minutes
        patience = kind.patience_minutes
        row["patience"] = min(
            row["target"], NEVER if patience is None else scenario.to_slots(patience)
        )
        row["recovery"] = scenario.recovery_slots(name)
        row["needs"] = sum(
            1 << bit for bit, key in enumerate(scenario.resources) if key in kind.needs
        )

    allowed = np.zeros((scenario.room_count, len(names)), bool)
    for index, name in enumerate(names):
        allowed[scenario.rooms_for(name), index] = True
    units = [len(scenario.surgeons), *scenario.resources.values(), scenario.recovery_beds or 0]
    setup = np.array(
        [[scenario.setup_slots(before, after) for after in names] for before in (*names, None)],
        np.int32,
    )
    work = types["mean"] @ rates
    stakes = np.average(types["utility"], weights=types["usual_count"])
    return Suite(
        slots=scenario.slots,
        rooms=scenario.room_count,
        beds=scenario.recovery_beds or 0,
        earliness=float(scenario.costs.earliness),
        overtime_cost=scenario.costs.overtime_per_hour * scenario.slot_hours,
        time_unit=float(np.average(types["mean"], weights=types["usual_count"])),
        reward_unit=float(stakes) or 1.0,
        types=types,
        setup=setup,
        time_left=np.array([_time_left(scenario, name) for name in names]),
        work_to_come=work.sum() - work.cumsum(),
        cases_are_interchangeable=scenario.cases_are_interchangeable,
        finishes_lists=scenario.day.finishes_lists,
        moved_cost=float(scenario.costs.moved_case),
        idle_cost=scenario.costs.idle_per_hour * scenario.slot_hours,
        slot_minutes=float(scenario.day.slot_minutes),
        room_calendar=room_calendar(scenario),
        surgeon_calendar=surgeon_calendar(scenario),
        allowed=allowed,
        first_unit=np.cumsum(units, dtype=np.int32),
    )


def with_shut(suite: Suite, rooms: Iterable[int]) -> Suite:
    """The suite on a day when these rooms are not staffed."""
    rooms = list(rooms)
    return suite._replace(room_calendar=suite.room_calendar.shut(rooms)) if rooms else suite


def _time_left(scenario: Scenario, type_name: str) -> np.ndarray:
    chances = scenario.types[type_name].duration.slot_chances(scenario.day.slot_minutes)
    length = 2 * scenario.slots + 1
    still_running = np.pad(chances[::-1].cumsum()[::-1][1:], (0, length))
    total = still_running[::-1].cumsum()[::-1]
    left = np.divide(total, still_running, np.ones_like(total), where=still_running > 1e-12)
    return left[:length]
