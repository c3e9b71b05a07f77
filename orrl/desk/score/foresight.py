"""What the desk forecast and advised at one moment, as the database keeps it."""

from datetime import date
from typing import NamedTuple

from pydantic import BaseModel

from orrl.desk.advice.emergencies import late_emergencies
from orrl.desk.advice.picture import Picture, Span
from orrl.desk.advice.remedies import troubles
from orrl.desk.advice.turns import Advice
from orrl.desk.concurrency import GiveWay
from orrl.desk.day.case import Case
from orrl.desk.day.lists import waiting_in
from orrl.desk.day.state import DeskDay
from orrl.desk.log.store import Store


class Foreseen(NamedTuple):
    """A time, with its range and two rivals. `shifted` is `booked`, as late as its room runs."""

    expected: float
    low: float
    high: float
    booked: float
    shifted: float


class Warned(NamedTuple):
    kind: str
    about: str  # a visit, or for an overrun a room


class Foresight(BaseModel):
    """Cases are named by their visits. Times are minutes, as in Clock."""

    minute: float
    before: str = ""  # the case that went in just then, if that is why it was made
    policy: str
    advice: dict[str, str | None] = {}  # for each free room
    next_on_list: dict[str, str] = {}
    wheels_in: dict[str, Foreseen] = {}  # of booked electives
    finishes: dict[str, Foreseen] = {}  # of rooms that have such cases to come
    warnings: list[Warned] = []


def of_advice(advice: Advice, policy: str, before: str = "") -> Foresight:
    day = advice.day
    ids = {name: case.visit.id for name, case in day.cases.items()}
    lists = {day.room_names[room]: waiting_in(day, room) for room in advice.free_rooms}
    return Foresight(
        minute=advice.now,
        before=before,
        policy=policy,
        advice={made.room: ids.get(made.case or "") for made in advice.recommendations},
        next_on_list={room: cases[0].visit.id for room, cases in lists.items() if cases},
    )


def _running_late(day: DeskDay, room: int) -> float:
    """By the room's latest booked case to have gone in."""
    begun = (case for case in reversed(day.in_room[room]) if case.booked_room == room)
    return next((day.wheels_in(c) - c.booked_in_room for c in begun if c.booked_in_room), 0)


def _foreseen(span: Span, booked: float, late: float, now: float) -> Foreseen:
    times = span.expected, span.low, span.high, booked, max(now, booked + late)
    return Foreseen(*(round(time, 1) for time in times))


def of_picture(picture: Picture, policy: str, give_way: GiveWay) -> Foresight:
    day, made = picture.day, of_advice(picture.advice, policy)
    last: dict[int, tuple[float, Case]] = {}
    for case, found in picture.cases.items():
        if case.is_listed and case.booked_in_room is not None and found.in_room:
            room, booked = case.booked_room, case.booked_in_room
            late = _running_late(day, room) if room >= 0 else 0
            made.wheels_in[case.visit.id] = _foreseen(found.in_room, booked, late, made.minute)
            if room >= 0 and booked >= last.get(room, (booked,))[0]:
                last[room] = booked, case
    for room, (booked, case) in last.items():
        if finish := picture.rooms[room].finish:
            ends = booked + (case.booked_minutes or day.expected_minutes(case))
            foreseen = _foreseen(finish, ends, _running_late(day, room), made.minute)
            made.finishes[day.room_names[room]] = foreseen
    for trouble in (*late_emergencies(picture), *troubles(picture, give_way, most_searched=0)):
        about = day.cases[trouble.case].visit.id if trouble.case else trouble.room or ""
        made.warnings.append(Warned(trouble.kind, about))
    return made


def keep(store: Store, day: date, made: Foresight) -> None:
    row = str(day), made.minute, made.before, made.model_dump_json(exclude_defaults=True)
    store.db.execute("INSERT OR IGNORE INTO foresights VALUES (?, ?, ?, ?)", row)


def kept_on(store: Store, day: date) -> list[Foresight]:
    query = "SELECT foresight FROM foresights WHERE day = ? ORDER BY minute"
    return [Foresight.model_validate_json(text) for (text,) in store.db.execute(query, (str(day),))]
