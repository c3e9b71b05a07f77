"""Everything that a screen shows. Times are minutes from the day's midnight."""

import math
from collections.abc import Iterator, Mapping
from datetime import date

from pydantic import BaseModel, Field

from orrl.desk.advice.picture import CaseForecast, Picture, RoomForecast
from orrl.desk.advice.remedies import Trouble
from orrl.desk.advice.turns import Advice
from orrl.desk.day.case import Case
from orrl.desk.history.events import Recommendation
from orrl.desk.log.alerts import Alert
from orrl.desk.log.case_history import Overruled
from orrl.desk.log.lines import LogLine


class CaseView(BaseModel):
    case: str
    type: str
    urgency: str
    status: str = Field(description="waiting, running, blocked, done or cancelled.")
    surgeon: str | None
    planned_room: str | None
    due: float = Field(description="Its planned start, or its arrival.")
    target_minutes: float | None
    due_in_room: float | None = Field(
        default=None, description="Its planned wheels-in, after its setup."
    )
    room: str | None = Field(description="For a waiting case these three are a forecast, if any.")
    start: float | None
    end: float | None
    in_room: float | None = Field(
        None, description="Its wheels-in: as entered, or after its setup."
    )
    is_in_room: bool = Field(default=False, description="Whether its wheels-in has been entered.")
    surgeon_name: str | None = Field(
        default=None, description="From the key, if `surgeon` is a pseudonym."
    )
    procedure: str | None = None
    expected_minutes: float | None = None
    is_pinned: bool = Field(default=False, description="To its room, at least.")
    keeps_its_place: bool = Field(default=False, description="In that room's list, by a pin.")
    is_held: bool = False
    held_until: float | None = None
    forecast: CaseForecast | None = None
    send_now: bool = False


class SurgeonView(BaseModel):
    surgeon: str
    name: str
    is_away: bool
    away_until: float | None


class RoomView(BaseModel):
    room: str
    opens: float
    closes: float
    breaks: list[tuple[float, float]] = Field(description="The start and end of each.")
    status: str = Field(description="free, running, blocked, closed, on_break or out_of_hours.")
    is_closed: bool
    case: str | None
    takes: list[str]
    recommendation: Recommendation | None
    coming: list[str] = Field(default=[], description="The cases that it is likely to do, in turn.")
    sheet: list[str] = Field(
        default=[],
        description="For print: those it has had, those coming, and the rest of its own.",
    )
    forecast: RoomForecast | None = None


class Board(BaseModel):
    day: date
    version: str = Field(description="Changes whenever the board does.")
    now: float
    scenario: str
    policy: str
    demo: bool
    shadow: bool = Field(default=False, description="If so, it has no advice and no forecast.")
    slot_minutes: float
    has_beds: bool
    has_list: bool
    caution: str | None = Field(
        None, description="If the suite is unlike any that the policy trained on."
    )
    fallback: str | None = Field(description="Why the policy is not being asked, if it is not.")
    types: dict[str, str] = Field(description="Each type's urgency.")
    entries: int = Field(
        default=0, description="How many the log has. An event may send it as `seen`."
    )
    clock_shifts: list[tuple[int, int]] = Field(
        [], description="Near a change of summer time: from each minute on, add this for the wall."
    )
    emergencies: list[Trouble] = Field([], description="Those that will miss their target.")
    alerts: list[Alert] = []
    overruled: list[Overruled] = []
    surgeons: list[SurgeonView] = []
    rooms: list[RoomView]
    cases: list[CaseView]
    log: list[LogLine]


def _finite(minute: float | None) -> float | None:
    return None if minute == math.inf else minute


def _case_view(
    advice: Advice, picture: Picture | None, case: Case, names: Mapping[str, str], has_come: bool
) -> CaseView:
    day, scenario = advice.day, advice.day.scenario
    room, start, end = day.room_name(case.room), case.started, case.left or case.finished
    in_room, foreseen = None if start is None else day.wheels_in(case), None
    if in_room is not None and case.status == "running":
        usual = case.expected_end or in_room + day.expected_minutes(case)
        end = (picture.ends if picture else {}).get(case, max(usual, advice.now))
    if picture and (foreseen := picture.cases.get(case)) and foreseen.in_room:
        room, in_room = foreseen.room, foreseen.in_room.expected
        start, end = picture.starts[case], picture.ends[case]
    send_at = foreseen.send_at if foreseen else None
    target, surgeon = getattr(scenario.targets, case.urgency), day.surgeon_name(case.surgeon)
    return CaseView(
        case=case.name,
        type=case.type_name,
        urgency=case.urgency,
        status=case.status,
        surgeon=surgeon,
        planned_room=day.room_name(case.planned_room),
        due=case.due,
        target_minutes=target and target.minutes,
        room=room,
        start=start,
        end=advice.now if case.status == "blocked" else end,
        due_in_room=case.due_in_room or case.booked_start,
        in_room=in_room,
        is_in_room=case.in_room is not None,
        surgeon_name=names.get(surgeon or ""),
        procedure=case.procedure,
        expected_minutes=round(day.expected_minutes(case)),
        is_pinned=case.room_is_fixed,
        keeps_its_place=case.is_pinned,
        is_held=case.is_held(advice.now),
        held_until=_finite(case.held_until) if case.is_held(advice.now) else None,
        forecast=foreseen,
        send_now=has_come and send_at is not None and send_at <= advice.now,
    )


def case_views(
    advice: Advice, picture: Picture | None, names: Mapping[str, str], has_come: bool
) -> Iterator[CaseView]:
    """No one is sent for on a day that has not come."""
    return (
        _case_view(advice, picture, case, names, has_come) for case in advice.day.cases.values()
    )


def surgeon_views(advice: Advice, names: Mapping[str, str]) -> list[SurgeonView]:
    away = {surgeon: until for surgeon, until in advice.day.away.items() if until > advice.now}
    return [
        SurgeonView(
            surgeon=name,
            name=names.get(name, name),
            is_away=number in away,
            away_until=_finite(away.get(number)),
        )
        for number, name in enumerate(advice.day.surgeon_names)
    ]


def room_views(advice: Advice, picture: Picture | None) -> Iterator[RoomView]:
    day, suite = advice.day, advice.usual_suite
    calendar, minute = suite.room_calendar, day.clock.minute
    advised = {made.room: made for made in advice.recommendations} if picture else {}
    free, closed = advice.free_rooms, day.closed | day.retired
    waiting = sorted((c for c in day.cases.values() if c.status == "waiting"), key=lambda c: c.due)
    placed = picture.starts if picture else {}
    for room, name in enumerate(day.room_names):
        case, breaks = day.occupant(room), calendar.breaks(room)
        foreseen = picture.coming[room] if picture else []
        coming = [one for one in foreseen if picture and picture.is_likely(one)]
        own = (one for one in waiting if one.planned_room == room and one not in placed)
        sheet = dict.fromkeys([*day.in_room[room], *foreseen, *own])
        if case:
            status = case.status
        elif room in closed:
            status = "closed"
        elif room in free:
            status = "free"
        elif calendar.break_ends(room, advice.live.slot):
            status = "on_break"
        else:
            status = "out_of_hours"
        yield RoomView(
            room=name,
            opens=minute(calendar.opens[room]),
            closes=minute(calendar.closes[room]),
            breaks=[(minute(begins), minute(ends)) for begins, ends in breaks],
            status=status,
            is_closed=room in closed,
            case=case.name if case else None,
            takes=[kind for n, kind in enumerate(day.type_names) if suite.allowed[room, n]],
            recommendation=advised.get(name),
            coming=[one.name for one in coming],
            sheet=[one.name for one in sheet],
            forecast=picture.rooms[room] if picture else None,
        )
