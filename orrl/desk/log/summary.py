"""A day's plan against its outcome, and how often the advice was followed."""

from collections import Counter
from datetime import date
from statistics import fmean

from pydantic import BaseModel, Field

from orrl.desk.day.case import Case
from orrl.desk.day.state import DeskDay
from orrl.desk.log.day_log import Log


class CaseSummary(BaseModel):
    case: str
    urgency: str
    status: str
    was_planned: bool
    planned_room: str | None
    planned_in_room: float | None
    room: str | None
    in_room: float | None
    out_of_room: float | None
    wait_minutes: float | None = Field(description="Of an urgent case: to its start, or so far.")


class RoomSummary(BaseModel):
    room: str
    planned: int
    done: int
    planned_finish: float | None
    finish: float | None
    overtime_minutes: float = Field(description="So far, past its usual closing, even if extended.")


class Waits(BaseModel):
    cases: int
    mean_minutes: float | None
    longest_minutes: float | None
    over_target: int


class Summary(BaseModel):
    day: date
    now: float
    planned: int
    planned_and_done: int
    cancelled: int
    not_started: int
    added: int
    moved: int = Field(description="Started in another room than was booked.")
    mean_minutes_late: float | None = Field(description="Wheels-in against the booking.")
    overtime_minutes: float
    waits: dict[str, Waits]
    advised: int = Field(description="Starts and waits for which a screen had shown advice.")
    followed: int
    rooms: list[RoomSummary]
    cases: list[CaseSummary]


def _was_planned(case: Case) -> bool:
    return case.booked_in_room is not None and not case.is_add_on


def _wait(case: Case, now: float) -> float | None:
    if case.is_elective or case.status == "cancelled" or case.lacks_times:
        return None
    return max(0, (now if case.started is None else case.started) - case.due)


def _room(day: DeskDay, room: int, now: float) -> RoomSummary:
    planned = [c for c in day.cases.values() if _was_planned(c) and c.booked_room == room]
    ends = [
        (c.booked_in_room or 0) + day.expected_minutes(c) for c in planned if not c.is_taken_off
    ]
    finish = max((case.left for case in day.in_room[room] if case.left is not None), default=None)
    closes = day.clock.minute(day.scenario.room_hours[room][1])
    return RoomSummary(
        room=day.room_names[room],
        planned=len(planned),
        done=sum(case.finished is not None for case in day.in_room[room]),
        planned_finish=round(max(ends)) if ends else None,
        finish=finish,
        overtime_minutes=max(closes, finish or closes, now if day.occupant(room) else closes)
        - closes,
    )


def _waits(day: DeskDay, urgency: str, now: float) -> Waits:
    every = (_wait(case, now) for case in day.cases.values() if case.urgency == urgency)
    waits = [wait for wait in every if wait is not None]
    target = getattr(day.scenario.targets, urgency)
    return Waits(
        cases=len(waits),
        mean_minutes=round(fmean(waits), 1) if waits else None,
        longest_minutes=max(waits, default=None),
        over_target=sum(wait > target.minutes for wait in waits) if target else 0,
    )


def summary(log: Log, now: float) -> Summary:
    day = log.whole
    planned = [case for case in day.cases.values() if _was_planned(case)]
    begun = [case for case in planned if case.started is not None]
    late = [day.wheels_in(case) - (case.booked_in_room or 0) for case in begun]
    followed = Counter(entry.followed for entry in log.page.standing)
    rooms = [_room(day, room, now) for room in range(len(day.room_names))]
    return Summary(
        day=day.clock.day,
        now=now,
        planned=len(planned),
        planned_and_done=sum(case.status in ("blocked", "done") for case in planned),
        cancelled=sum(case.status == "cancelled" for case in planned),
        not_started=sum(case.status == "waiting" for case in planned),
        added=sum(not (_was_planned(case) or case.is_taken_off) for case in day.cases.values()),
        moved=sum(case.room != case.booked_room >= 0 for case in begun),
        mean_minutes_late=round(fmean(late), 1) if late else None,
        overtime_minutes=sum(room.overtime_minutes for room in rooms),
        waits={urgency: _waits(day, urgency, now) for urgency in ("emergency", "urgent")},
        advised=followed[True] + followed[False],
        followed=followed[True],
        rooms=rooms,
        cases=[
            CaseSummary(
                case=case.name,
                urgency=case.urgency,
                status=case.status,
                was_planned=_was_planned(case),
                planned_room=day.room_name(case.booked_room),
                planned_in_room=case.booked_in_room,
                room=day.room_name(case.room),
                in_room=None if case.started is None else day.wheels_in(case),
                out_of_room=case.left,
                wait_minutes=_wait(case, now),
            )
            for case in day.cases.values()
        ],
    )
