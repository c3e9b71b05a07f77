"""One case on a desk's day."""

import math
from dataclasses import dataclass

from orrl.desk.history.visit import Visit
from orrl.desk.history.words import Word


@dataclass(eq=False)
class Case:
    """A visit in one day's terms. Times are minutes, as in Clock; -1 is no room or surgeon."""

    name: str
    visit: Visit
    type_name: str
    urgency: str
    type: int  # in the day's scenario, which has a type for each pairing of the two above
    due: float  # its planned start, or its arrival
    ready: float
    surgeon: int = -1
    procedure: str | None = None
    booked_minutes: float | None = None
    expected_minutes: float | None = None
    planned_room: int = -1
    room_is_fixed: bool = False
    is_pinned: bool = False  # to its place in the list, as well as to the room
    was_moved: bool = False
    held_until: float | None = None  # infinite until it is released

    is_listed: bool = False
    is_fed: bool = False
    is_add_on: bool = False
    is_taken_off: bool = False  # by a revised list, or for another day
    booked_room: int = -1
    booking: Word | None = None  # the word on its booked time,
    booked_start: float | None = None  # and that time
    booked_in_room: float | None = None
    due_in_room: float | None = None

    room: int = -1
    setup: int = 0  # slots
    started: float | None = None
    in_room: float | None = None  # if someone has said so
    expected_end: float | None = None
    finished: float | None = None
    left: float | None = None  # the room
    displaced: float | None = None  # when another case took its room, with no finish entered
    cancelled: float | None = None
    lacks_times: bool = False  # it was done, and no one has said when

    @property
    def status(self) -> str:
        if self.started is None:
            return (
                "done" if self.lacks_times else "waiting" if self.cancelled is None else "cancelled"
            )
        return "running" if self.finished is None else "blocked" if self.left is None else "done"

    @property
    def is_elective(self) -> bool:
        return self.urgency == "elective"

    def is_held(self, now: float) -> bool:
        return self.status == "waiting" and (self.held_until or -math.inf) > now
