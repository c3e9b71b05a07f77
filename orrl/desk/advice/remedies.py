"""Trouble that the picture shows, and the move or the longer hours that would avoid it."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from pydantic import BaseModel, Field

from orrl.desk.advice.edge import Edge, desk_measures
from orrl.desk.advice.picture import LIKELY, Picture
from orrl.desk.concurrency import GiveWay
from orrl.desk.day.case import Case
from orrl.desk.day.lists import waiting_in
from orrl.desk.day.state import DeskDay
from orrl.measures import Comparison, Played
from orrl.scenario.fields import room_title
from orrl.sim import Simulator

WORTH_A_WARNING = 15  # minutes over, in the middle future
MOST_TROUBLES, MOST_TARGETS = 6, 2  # each trial plays all the futures again


class Trouble(BaseModel):
    room: str | None
    text: str
    effect: str | None = Field(default=None, description="Of the remedy, on the whole suite.")
    action: str | None = Field(default=None, description="What `event` does, for a button.")
    event: dict[str, object] | None = Field(default=None, description="Post it to take the remedy.")
    kind: str = Field(default="overrun", description="overrun, put_off, no_room or emergency.")
    case: str | None = Field(default=None, description="That it is about, but for an overrun.")


class _Remedy(NamedTuple):
    room: int
    played: Played
    edge: Edge


class _Problem(NamedTuple):
    size: float  # in minutes, to put the worst first
    room: int
    case: Case  # the one to move
    is_put_off: bool


def _problems(picture: Picture) -> list[_Problem]:
    day, advice, found = picture.day, picture.advice, []
    starting = {made.case for made in advice.choices.values()}
    for room in (*range(len(day.room_names)), -1):
        listed = [c for c in waiting_in(day, room) if c.name in advice.live.places]
        listed = [case for case in listed if case.name not in starting]
        lost = [case for case in listed if picture.chance_put_off(case, picture.forecast) >= LIKELY]
        staying = [case for case in picture.coming[room] if case in listed] if room >= 0 else []
        over = 0 if room < 0 else picture.overrun_minutes(room, picture.forecast)
        if lost:
            # What a closed room cannot do at all is moved from the top of its list.
            case = lost[0] if day.is_stranded(lost[0]) else lost[-1]
            found.append(_Problem(over + sum(map(day.expected_minutes, lost)), room, case, True))
        elif over >= WORTH_A_WARNING and staying:
            found.append(_Problem(over, room, staying[-1], False))
    return sorted(found, key=lambda problem: -problem.size)


def _tried(
    picture: Picture, trials: Comparison[Played], case: Case, room: int, give_way: GiveWay
) -> _Remedy:
    """The forecast's own futures, played again with the case last on that room's list."""

    def put_last(simulator: Simulator) -> None:
        cases = simulator.days.cases[:, picture.position.column_of(case)]
        others = (picture.day.clock.slot(other.due) + 1 for other in waiting_in(picture.day, room))
        cases["planned_room"], cases["reference"] = room, max([cases["reference"][0], *others])

    played = picture.play(give_way, put_last)
    return _Remedy(room, played, Edge(trials, played, picture.played))


def _targets(picture: Picture, case: Case, used: set[int]) -> list[int]:
    """The rooms that it may move to, with most time to spare first. `used` ones have a remedy."""
    day, suite = picture.day, picture.advice.suite
    if (case.room_is_fixed or case.was_moved) and not day.is_stranded(case):
        return []
    free_at = picture.median_free_at.clip(picture.advice.live.slot, suite.slots).astype(int)
    spare = suite.room_calendar.time_left[np.arange(suite.rooms), free_at]
    return [
        room
        for room in np.argsort(-spare, kind="stable").tolist()
        if spare[room] and room not in (*used, case.planned_room) and day.takes(room, case)
    ]


def _helps(edge: Edge) -> bool:
    eases = edge.is_clear("overtime") or edge.is_clear("electives_put_off")
    return eases and edge.is_clear("reward") and not edge.clearly_costs("emergency_waiting", 3)


def _about(minutes: float) -> str:
    return f"{5 * round(minutes / 5):.0f} minutes"


def _stranding(day: DeskDay, case: Case) -> str:
    name = day.room_name(case.planned_room)
    why = "is on no room's list" if name is None else f"cannot be done in {room_title(name)}"
    count = sum(day.is_stranded(other) for other in waiting_in(day, case.planned_room)) - 1
    return f"{case.name}{f' (and {count} more)' if count else ''} {why}"


def _move(case: Case, room: str) -> dict[str, Any]:
    event = {"kind": "moved", "case": case.name, "room": room}
    anyway = {"anyway": True} if case.room_is_fixed else {}
    return {"action": f"Move {case.name} to {room_title(room)}", "event": event | anyway}


def _rehomed(picture: Picture, besides: set[str | None]) -> Iterator[Trouble]:
    """For each list that cannot be done where it is, a case that another room is to take."""
    day, starting = picture.day, {made.case for made in picture.advice.choices.values()}
    for room in (*range(len(day.room_names)), -1):
        listed = (c for c in waiting_in(day, room) if day.is_stranded(c) and c.name not in starting)
        case = next((one for one in listed if one in picture.starts), None)
        if case and day.room_name(room) not in besides and (target := picture.cases[case].room):
            text = f"{_stranding(day, case)}; it is expected to go to {room_title(target)}."
            name = day.room_name(room)
            yield Trouble(
                kind="no_room", room=name, case=case.name, text=text, **_move(case, target)
            )


def _trouble(picture: Picture, problem: _Problem, move: _Remedy | None) -> Trouble:
    day, case, name = picture.day, problem.case, picture.day.room_name(problem.room)
    title = room_title(name or "")
    if not problem.is_put_off:
        text = f"{title} will probably run {_about(problem.size)} over"
    elif day.is_stranded(case):
        text = _stranding(day, case)
    else:
        text = f"{title} will probably not reach {case.name} today"
    plain = Trouble(room=name, text=f"{text}.")
    if problem.is_put_off:
        plain = plain.model_copy(update={"kind": "put_off", "case": case.name})
    if move is None:
        return _with_longer_hours(picture, problem, plain)
    target, after = day.room_names[move.room], picture.forecast_of(move.played)
    if problem.is_put_off:
        chance = 1 - picture.chance_put_off(case, after)
        text += f"; in {room_title(target)}, its chance of being done today is {chance:.0%}"
    else:
        left = picture.overrun_minutes(problem.room, after)
        result = "avoids it" if left < 5 else f"cuts that to {_about(left)}"
        text += f"; moving its last case, {case.name}, to {room_title(target)} {result}"
    return Trouble(
        room=name,
        kind=plain.kind,
        case=plain.case,
        text=f"{text}.",
        effect=f"In all, that {move.edge.in_words() or 'gains a little'}.",
        **_move(case, target),
    )


def _with_longer_hours(picture: Picture, problem: _Problem, plain: Trouble) -> Trouble:
    """Offered if the room's closing is what stops the case."""
    day, case, room = picture.day, problem.case, problem.room
    if not problem.is_put_off or day.is_stranded(case):
        return plain
    free = max(picture.advice.now, day.clock.minute(picture.median_free_at[room]))
    end = (
        free
        + day.expected_minutes(case)
        + day.setup_slots(case, room) * day.scenario.day.slot_minutes
    )
    if end <= day.clock.minute(picture.closes[room]):
        return plain
    until = day.clock.text(15 * math.ceil(end / 15))
    event = {"kind": "room_extended", "room": plain.room, "until": until}
    return plain.model_copy(update={"action": f"Keep it open until {until}", "event": event})


def troubles(
    picture: Picture, give_way: GiveWay, most_searched: int = MOST_TROUBLES
) -> list[Trouble]:
    """Those with a move first, and then those with longer hours. The worst few are searched."""
    if picture.advice.live.slot >= picture.advice.usual_suite.slots:
        return []
    trials = Comparison[Played](lambda played, _: desk_measures(*played))
    trials.add_round(picture.forecast.days)
    found, used = [], set[int]()
    for place, problem in enumerate(_problems(picture)):
        rooms = (
            _targets(picture, problem.case, used)[:MOST_TARGETS] if place < most_searched else []
        )
        tried = (_tried(picture, trials, problem.case, room, give_way) for room in rooms)
        good = (move for move in tried if _helps(move.edge))
        move = max(good, key=lambda move: move.edge.mean("reward"), default=None)
        used |= {move.room} if move else set()
        found.append(_trouble(picture, problem, move))
    found += _rehomed(picture, {trouble.room for trouble in found})
    return sorted(found, key=lambda trouble: (trouble.effect is None, trouble.event is None))
