"""When each room, or each surgeon, can start a case."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from orrl.scenario.description import Description
from orrl.scenario.sections import Room, Surgeon


class Calendar(NamedTuple):
    """Whether each is available, until when, and for how much longer in all. Times are in slots.

    The tables have a row for each room or surgeon, and a column for each slot and for the end of
    the day. Compiled code reads them directly.
    """

    closes: np.ndarray  # where overtime begins [rows]
    next_open: np.ndarray  # the first open slot from this one on, or else the end of the day
    open_until: np.ndarray  # the first shut slot from this one on, so later only if this is open
    time_left: np.ndarray  # the open slots from this one on

    @classmethod
    def of(cls, is_open: np.ndarray, closes: np.ndarray) -> "Calendar":
        """From whether each row is open in each slot of the day."""
        is_open = np.pad(is_open, ((0, 0), (0, 1)))
        slots = np.arange(is_open.shape[1])

        def first_slot_where(holds: np.ndarray) -> np.ndarray:
            return np.minimum.accumulate(np.where(holds, slots, slots[-1])[:, ::-1], 1)[:, ::-1]

        time_left = is_open[:, ::-1].cumsum(axis=1)[:, ::-1]
        tables = closes, first_slot_where(is_open), first_slot_where(~is_open), time_left
        return cls(*(np.ascontiguousarray(table, np.int32) for table in tables))

    @property
    def open_slots(self) -> np.ndarray:
        """Whether each row is open in each slot of the day."""
        return self.time_left[:, :-1] > self.time_left[:, 1:]

    @property
    def opens(self) -> np.ndarray:
        return self.next_open[:, 0]

    @property
    def open_time(self) -> np.ndarray:
        """Each row's open slots in the whole day."""
        return self.time_left[:, 0]

    def is_open(self, row: int, slot: int) -> bool:
        return bool(slot < self.open_until.shape[1] and self.open_until[row, slot] > slot)

    def regular(self) -> "Calendar":
        """A copy without the overtime in which cases may still start."""
        is_open = self.open_slots
        is_open &= np.arange(is_open.shape[1]) < self.closes[:, None]
        return Calendar.of(is_open, self.closes)

    def open_between(self, rows: np.ndarray, begins: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """How many slots of each span are open. A span may run past the end of the day."""
        last = self.time_left.shape[1] - 1
        return self.time_left[rows, begins.clip(0, last)] - self.time_left[rows, ends.clip(0, last)]

    def breaks(self, row: int) -> list[tuple[int, int]]:
        """Each span in which it is shut, between its first open slot and its closing."""
        spans, slot, closes = [], int(self.opens[row]), int(self.closes[row])
        while (begins := int(self.open_until[row, slot])) < closes:
            slot = min(int(self.next_open[row, begins]), closes)
            spans.append((begins, slot))
        return spans

    def break_ends(self, row: int, slot: int) -> int | None:
        """The end of the break that this slot lies in, if it lies in one."""
        return next((ends for begins, ends in self.breaks(row) if begins <= slot < ends), None)

    def shut(self, rows: Iterable[int]) -> "Calendar":
        """A copy in which these rows are never open."""
        is_open = self.open_slots
        is_open[list(rows)] = False
        return Calendar.of(is_open, self.closes)

    def extended(self, slots: int, stays_open: bool) -> "Calendar":
        """A copy for a longer day. In the added slots, all rows are open or none is."""
        is_open = self.open_slots
        added = np.full((len(is_open), slots - is_open.shape[1]), stays_open)
        closes = np.full_like(self.closes, slots) if stays_open else self.closes
        return Calendar.of(np.hstack([is_open, added]), closes)


def room_calendar(scenario: Description) -> Calendar:
    calendar = _calendar(scenario, scenario.room_starting_hours, scenario.room_table.values())
    return calendar._replace(closes=np.array([ends for _, ends in scenario.room_hours], np.int32))


def surgeon_calendar(scenario: Description) -> Calendar:
    return _calendar(scenario, scenario.surgeon_hours, scenario.surgeons.values())


def _calendar(
    scenario: Description, hours: list[tuple[int, int]], entries: Iterable[Room | Surgeon]
) -> Calendar:
    is_open = np.zeros((len(hours), scenario.slots), bool)
    for row, (opens, closes), entry in zip(is_open, hours, entries, strict=True):
        row[opens:closes] = True
        for begins, ends in entry.breaks:
            row[slice(*scenario.slots_between(begins, ends))] = False
    return Calendar.of(is_open, np.array([closes for _, closes in hours]))
