"""Everything that a screen shows. Times are minutes from the day's midnight."""

from collections.abc import Sequence
from datetime import date

from pydantic import BaseModel, Field

from orrl.desk.advice import Advice
from orrl.desk.day import Case, DeskDay, standing
from orrl.desk.events import Amended, Entry, Recommendation
from orrl.desk.position import Position
from orrl.scenario.fields import clock_text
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
    due_in_room: float | None = Field(None, description="Its planned wheels-in, after its setup.")
    room: str | None = Field(description="For a waiting case these three are a forecast, if any.")
    start: float | None
    end: float | None
    in_room: float | None = Field(None, description="Its wheels-in: its start, plus its setup.")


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


class LogLine(BaseModel):
    number: int
    kind: str
    minute: float
    text: str
    undone_by: int | None
    followed: bool | None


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
    rooms: list[RoomView]
    cases: list[CaseView]
    log: list[LogLine]


_SAYINGS = {
    "arrived": "{case} arrived ({type})",
    "started": "{case} started in {room}",
    "finished": "{case} finished",
    "bed_found": "{case} got a bed",
    "cancelled": "{case} cancelled",
    "end_revised": "{case} expected to end at {expected_end}",
    "room_closed": "{room} closed",
    "room_reopened": "{room} reopened",
    "waited": "{room} left to wait",
}


def log_lines(entries: Sequence[Entry]) -> list[LogLine]:
    times = standing(entries)
    amendments = [e for e in entries if e.event.kind == "undone" and e.number in times]
    undone_by = {e.event.entry: e.number for e in amendments if isinstance(e.event, Amended)}
    lines = []
    for entry in entries:
        event, minute = entry.event, times.get(entry.number, entry.minute)
        if event.kind == "list_loaded":
            text = f"List of {len(event.cases)} cases loaded"
        elif event.kind in _SAYINGS:
            text = _SAYINGS[event.kind].format_map(dict(event))
        else:
            continue
        if minute != entry.minute:
            text += f" (first entered as {clock_text(entry.minute)})"
        lines.append(
            LogLine(
                number=entry.number,
                kind=event.kind,
                minute=minute,
                text=text,
                undone_by=undone_by.get(entry.number),
                followed=entry.followed,
            )
        )
    return lines


def _case_view(
    advice: Advice, position: Position, played: Simulator, case: Case, due_in_room: float | None
) -> CaseView:
    day, scenario = advice.day, advice.day.scenario
    room, setup, start, end = case.room, case.setup, case.started, case.left or case.finished
    if case.status in ("waiting", "running"):
        column = position.column_of(case)
        slot, room, setup, _ = played.state.outcomes[0, column].tolist()
        if slot >= 0:
            start = max(advice.now, day.clock.minute(slot)) if start is None else start
            end = day.clock.minute(slot + setup + played.days.cases["duration"][0, column])
        if case.status == "running" and advice.live.revised_slots_left(case):
            end = case.expected_end
    urgency, names = scenario.types[day.type_names[case.type]].urgency, [*day.room_names, None]
    target = getattr(scenario.targets, urgency)
    return CaseView(
        case=case.name,
        type=day.type_names[case.type],
        urgency=urgency,
        status=case.status,
        surgeon=[*scenario.surgeons, None][case.surgeon],
        planned_room=names[case.planned_room],
        due=case.due,
        target_minutes=target and target.minutes,
        room=names[room],
        start=start,
        end=advice.now if case.status == "blocked" else end,
        due_in_room=due_in_room,
        in_room=None if start is None else start + setup * scenario.day.slot_minutes,
    )


def _planned_wheels_in(day: DeskDay) -> dict[str, float]:
    """A room's first case is booked for when it is due, and any other for after its setup."""
    times, last, scenario = {}, dict[int, str](), day.scenario
    for case in sorted((c for c in day.cases.values() if c.is_listed), key=lambda c: c.due):
        kind, before = day.type_names[case.type], last.get(case.planned_room)
        setup = scenario.setup_slots(before, kind) if before and case.planned_room >= 0 else 0
        times[case.name], last[case.planned_room] = (
            case.due + setup * scenario.day.slot_minutes,
            kind,
        )
    return times


def case_views(advice: Advice) -> list[CaseView]:
    """The forecast is the day if no more cases come, and each takes its expected time."""
    position = Position.expected(advice.live)
    played = advice.finish(position)
    due = _planned_wheels_in(advice.day)
    return [
        _case_view(advice, position, played, case, due.get(name))
        for name, case in advice.day.cases.items()
    ]


def room_views(advice: Advice) -> list[RoomView]:
    day, suite, views = advice.day, advice.usual_suite, []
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
        views.append(
            RoomView(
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
        )
    return views
