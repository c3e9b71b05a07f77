"""What a day holds before it is played, and the random numbers that it is drawn from."""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from orrl.errors import InputError
from orrl.scenario import ListedCase, Plan, Scenario

CASE = np.dtype(
    [
        ("type", "i4"),  # the number of types marks padding
        ("arrival", "i4"),  # the first slot in which it may start
        ("reference", "i4"),  # planned start, or arrival
        ("duration", "i4"),  # slots, with its delay; hidden from policies
        ("scale", "f4"),  # its booked or forecast length, relative to its type's usual one
        ("surgeon", "i2"),  # -1 for none
        ("planned_room", "i1"),  # -1 for none
        ("room_is_fixed", "?"),
        ("cancelled", "?"),  # known from its arrival on
        ("usual_room", "i1"),  # where staff would send it, or -1
        ("delay", "i2"),  # from the end of its usual setup to wheels-in; hidden, and may be below 0
        ("absent_until", "i2"),  # a slot before which it cannot start after all; hidden
        ("is_pinned", "?"),  # to its place in its room's list, at a desk
    ],
    align=True,
)


class Stream(IntEnum):
    """Separate supplies of days, so that training never meets a day it is judged on."""

    TEST = 0
    VALIDATION = 1
    TRAINING = 2


class Draw(IntEnum):
    """Each kind of chance has its own random numbers, so adding one changes no other."""

    ARRIVALS = 0
    BATCHES = 1
    DURATIONS = 2
    TURNS = 3
    LISTS = 5
    CANCELLATIONS = 6
    SHIFTS = 7
    DELAYS = 8
    ROOMS = 9
    LOGGED = 10
    THINNING = 11


BEYOND_THE_USUAL = 128  # added to a draw, for the cases that only a busier world has


class Days(NamedTuple):
    cases: np.ndarray  # CASE [days, cases], sorted by type and then reference
    queue: np.ndarray  # where each type's cases begin [days, types + 1]
    turn_order: np.ndarray  # rooms [days, slots (or 1 if fixed), rooms]

    def select(self, rows: np.ndarray | list[int]) -> "Days":
        return Days(*(array.take(rows, axis=0) for array in self))


def arrange(cases: np.ndarray, types: int, turn_order: np.ndarray) -> Days:
    """Sort each day's cases into queues and trim the padding."""
    order = np.argsort((cases["type"].astype(np.int64) << 32) + cases["reference"], kind="stable")
    rows = np.arange(len(cases))[:, None]
    tally = np.bincount(
        (rows * (types + 1) + cases["type"]).ravel(), minlength=len(cases) * (types + 1)
    )
    queue = np.zeros((len(cases), types + 1), np.int32)
    queue[:, 1:] = tally.reshape(-1, types + 1)[:, :-1].cumsum(axis=1)
    kept = order[:, : max(1, queue.max())] + rows * cases.shape[1]
    return Days(cases.ravel().take(kept), queue, np.ascontiguousarray(turn_order, np.int8))


def padded(rows: Sequence[np.ndarray], types: int) -> np.ndarray:
    cases = blank_cases((len(rows), max(1, *map(len, rows))), types)
    for day, row in zip(cases, rows, strict=True):
        day[: len(row)] = row
    return cases


def stacked(rows: Sequence[np.ndarray], types: int, rooms: int) -> Days:
    """From each day's cases, in any order. The rooms take their turns in their own."""
    return arrange(padded(rows, types), types, np.tile(np.arange(rooms), (len(rows), 1, 1)))


def uniforms(seed: int, stream: Stream, draw: int, numbers: range, count: int) -> np.ndarray:
    """Random numbers [days, count] that depend only on the seed and the day's number."""
    if not 0 <= seed < 2**63:
        raise InputError(f"seed: {seed} is out of range. Use 0 or a positive whole number.")
    blocks = -(-count // 4)  # Philox makes four numbers for each step of its counter
    bits = np.random.Philox(key=[seed, stream * 256 + draw], counter=numbers.start * blocks)
    return np.random.Generator(bits).random((len(numbers), blocks * 4))[:, :count]


def blank_cases(shape: int | tuple[int, ...], types: int) -> np.ndarray:
    """Padding, until a type is filled in."""
    cases = np.zeros(shape, CASE)
    cases["type"], cases["scale"] = types, 1
    cases["surgeon"] = cases["planned_room"] = cases["usual_room"] = -1
    return cases


def planned_cases(scenario: Scenario, plan: Plan) -> np.ndarray:
    """A plan's electives in its own order, as yet without durations."""
    cases, kinds = blank_cases(len(plan.cases), 0), list(scenario.types.values())
    ready = scenario.day.ready_minutes_before
    for row, case in zip(cases, plan.cases, strict=True):
        listed = case.listed or ListedCase(case.type)
        row["type"], row["reference"], row["planned_room"] = case.type, case.start, case.room
        row["surgeon"], row["room_is_fixed"] = listed.surgeon, listed.room >= 0
        row["scale"] = listed.scale(kinds[case.type])
        if listed.start >= 0:
            row["arrival"] = case.start
        elif ready is not None:
            row["arrival"] = max(0, case.start - scenario.to_slots(ready))
        row["arrival"] = max(row["arrival"], min(listed.earliest, case.start))
    return cases


def without_plan(days: Days) -> Days:
    """No elective has a planned start or room. Like any other case, it waits once it is ready."""
    cases = days.cases.view(np.uint8).copy().view(CASE)
    cases["reference"] = cases["arrival"]
    cases["planned_room"][~cases["room_is_fixed"]] = -1
    return days._replace(cases=cases)
