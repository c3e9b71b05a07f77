"""Everything that a screen shows. Times are minutes from the day's midnight."""

import math
from collections.abc import Iterator, Mapping
from datetime import date

from pydantic import BaseModel, Field

from orrl.desk.advice.position import Position, play_on
from orrl.desk.advice.turns import Advice
from orrl.desk.concurrency import GiveWay
from orrl.desk.day.case import Case
from orrl.desk.day.events import Recommendation
from orrl.desk.log.alerts import Alert
from orrl.desk.log.lines import LogLine
from orrl.policies.look_ahead import base_of
from orrl.sim import Simulator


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
    is_pinned: bool = False
    is_held: bool = False
    held_until: float | None = None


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


class Board(BaseModel):
    day: date
    version: str = Field(description="Changes whenever the board does.")
    now: float
    scenario: str
    policy: str
    demo: bool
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
    alerts: list[Alert] = []
    surgeons: list[SurgeonView] = []
    rooms: list[RoomView]
    cases: list[CaseView]
    log: list[LogLine]


def _finite(minute: float | None) -> float | None:
    return None if minute == math.inf else minute


def _case_view(
    advice: Advice, position: Position, played: Simulator, case: Case, names: Mapping[str, str]
) -> CaseView:
    day, scenario = advice.day, advice.day.scenario
    room, start, end = case.room, case.started, case.left or case.finished
    in_room = None if start is None else day.wheels_in(case)
    if case.status in ("waiting", "running") and case.name in advice.live.places:
        column = position.column_of(case)
        slot, room, setup, _ = played.state.outcomes[0, column].tolist()
        if slot >= 0:
            end = day.clock.minute(slot + setup + played.days.cases["duration"][0, column])
        if slot >= 0 and start is None:
            start = max(advice.now, day.clock.minute(slot))
            in_room = start + setup * scenario.day.slot_minutes
        if case.status == "running" and advice.live.revised_slots_left(case):
            end = case.expected_end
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
        room=day.room_name(room),
        start=start,
        end=advice.now if case.status == "blocked" else end,
        due_in_room=case.due_in_room or case.booking.get("start"),
        in_room=in_room,
        is_in_room=case.in_room is not None,
        surgeon_name=names.get(surgeon or ""),
        procedure=case.procedure,
        expected_minutes=round(day.expected_minutes(case)),
        is_pinned=case.room_is_fixed,
        is_held=case.is_held(advice.now),
        held_until=_finite(case.held_until) if case.is_held(advice.now) else None,
    )


def case_views(advice: Advice, names: Mapping[str, str], give_way: GiveWay) -> list[CaseView]:
    """The forecast is the day if no more cases come, and each takes its expected time."""
    position = Position.expected(advice.live)
    played = position.play()
    advice.follow(position, played)
    play_on(base_of(advice.policy), played, give_way)
    return [_case_view(advice, position, played, case, names) for case in advice.day.cases.values()]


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


def room_views(advice: Advice) -> Iterator[RoomView]:
    day, suite = advice.day, advice.usual_suite
    calendar, minute = suite.room_calendar, day.clock.minute
    advised = {made.room: made for made in advice.recommendations}
    for room, name in enumerate(day.room_names):
        case, breaks = day.occupant(room), calendar.breaks(room)
        if case:
            status = case.status
        elif room in day.closed:
            status = "closed"
        elif name in advised:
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
            is_closed=room in day.closed,
            case=case.name if case else None,
            takes=[kind for n, kind in enumerate(day.type_names) if suite.allowed[room, n]],
            recommendation=advised.get(name),
        )
