"""Trouble that the forecast shows, and the move or the longer hours that would avoid it."""

import math
from typing import NamedTuple

import numpy as np

from orrl.desk.case import Case
from orrl.desk.forecast import RestOfDay, Trouble
from orrl.desk.lists import waiting_in
from orrl.desk.tallies import EMERGENCY_WAIT, OVERTIME, PUT_OFF, REWARD, Edge, tallies
from orrl.scenario.fields import room_title
from orrl.sim import Simulator

WORTH_A_WARNING = 15  # minutes over, in the middle future
LIKELY = 0.5
MOST_TROUBLES, MOST_TARGETS = 6, 2  # each trial plays all the futures again


class _Trial(NamedTuple):
    room: int
    played: Simulator
    edge: Edge


class _Problem(NamedTuple):
    size: float  # in minutes, to put the worst first
    room: int
    case: Case  # the one to move
    is_put_off: bool


def _problems(rest: RestOfDay) -> list[_Problem]:
    day, advice, found = rest.day, rest.advice, []
    starting = {made.case for made in advice.choices.values()}
    for room in (*range(len(day.room_names)), -1):
        listed = [c for c in waiting_in(day, room) if c.name in advice.live.places]
        listed = [case for case in listed if case.name not in starting]
        lost = [case for case in listed if rest.chance_put_off(case, rest.played) >= LIKELY]
        over = 0 if room < 0 else float(np.median(rest.overrun_minutes(room, rest.played)))
        if lost:
            # What a closed room cannot do at all is moved from the top of its list.
            case = lost[0] if day.is_stranded(lost[0]) else lost[-1]
            found.append(_Problem(over + sum(map(day.expected_minutes, lost)), room, case, True))
        elif over >= WORTH_A_WARNING and listed:
            found.append(_Problem(over, room, listed[-1], False))
    return sorted(found, key=lambda problem: -problem.size)


def _best_move(rest: RestOfDay, case: Case, used: set[int]) -> _Trial | None:
    """To the end of another list, if that clearly gains. Rooms in `used` have another's remedy."""
    day, advice, minutes = rest.day, rest.advice, rest.day.scenario.day.slot_minutes
    if (case.room_is_fixed or case.was_moved) and not day.is_stranded(case):
        return None
    slot, free_at = advice.live.slot, np.median(rest.played.state.rooms["free_at"], axis=0)
    spare = advice.suite.room_calendar.time_left[
        np.arange(len(free_at)), free_at.clip(slot, advice.suite.slots).astype(int)
    ]
    rooms = [
        room
        for room in np.argsort(-spare, kind="stable").tolist()
        if spare[room] and room not in (*used, case.planned_room) and day.takes(room, case)
    ]
    column, usual, trials = (
        rest.position.column_of(case),
        tallies(rest.played, rest.closes, minutes),
        [],
    )
    for room in rooms[:MOST_TARGETS]:
        last = [day.clock.slot(other.due) + 1 for other in waiting_in(day, room)]

        def move(simulator: Simulator, room: int = room, last: list[int] = last) -> None:
            cases = simulator.days.cases[:, column]
            cases["planned_room"] = room
            cases["reference"] = max([cases["reference"][0], *last])

        played = rest.play(move)
        edge = Edge(tallies(played, rest.closes, minutes), usual)
        helps = edge.is_clear(OVERTIME) or edge.is_clear(PUT_OFF)
        if helps and edge.is_clear(REWARD) and not edge.clearly_costs(EMERGENCY_WAIT, 3):
            trials.append(_Trial(room, played, edge))
    return max(trials, key=lambda trial: trial.edge.means[REWARD], default=None)


def _about(minutes: float) -> str:
    return f"{5 * round(minutes / 5):.0f} minutes"


def _trouble(rest: RestOfDay, problem: _Problem, move: _Trial | None) -> Trouble:
    day, case, name = rest.day, problem.case, rest.day.room_name(problem.room)
    title = room_title(name or "")
    if not problem.is_put_off:
        text = f"{title} will probably run {_about(problem.size)} over"
    elif day.is_stranded(case):
        why = "is on no room's list" if name is None else f"cannot be done in {title}"
        count = sum(day.is_stranded(other) for other in waiting_in(day, problem.room)) - 1
        text = f"{case.name}{f' (and {count} more)' if count else ''} {why}"
    else:
        text = f"{title} will probably not reach {case.name} today"
    if move is None:
        return _with_longer_hours(rest, problem, text)
    target = day.room_names[move.room]
    if problem.is_put_off:
        chance = 1 - rest.chance_put_off(case, move.played)
        text += f"; in {room_title(target)}, its chance of being done today is {chance:.0%}"
    else:
        left = float(np.median(rest.overrun_minutes(problem.room, move.played)))
        result = "avoids it" if left < 5 else f"cuts that to {_about(left)}"
        text += f"; moving its last case, {case.name}, to {room_title(target)} {result}"
    return Trouble(
        room=name,
        text=f"{text}.",
        effect=f"In all, that {move.edge.in_words() or 'gains a little'}.",
        action=f"Move {case.name} to {room_title(target)}",
        event={"kind": "moved", "case": case.name, "room": target}
        | ({"anyway": True} if case.room_is_fixed else {}),
    )


def _with_longer_hours(rest: RestOfDay, problem: _Problem, text: str) -> Trouble:
    """Offered if the room's closing is what stops the case."""
    day, case, room = rest.day, problem.case, problem.room
    plain = Trouble(room=day.room_name(room), text=f"{text}.")
    if not problem.is_put_off or day.is_stranded(case):
        return plain
    free_at = rest.played.state.rooms["free_at"][:, room]
    if np.median(free_at) < rest.closes[room]:
        return plain
    end = day.clock.minute(np.median(free_at)) + day.expected_minutes(case)
    end += day.setup_slots(case, room) * day.scenario.day.slot_minutes
    until = day.clock.text(15 * math.ceil(end / 15))
    event = {"kind": "room_extended", "room": plain.room, "until": until}
    return plain.model_copy(update={"action": f"Keep it open until {until}", "event": event})


def troubles(rest: RestOfDay) -> list[Trouble]:
    """Those with a move first, and then those with longer hours. The worst few are searched."""
    if rest.advice.live.slot >= rest.advice.usual_suite.slots:
        return []
    found, used = [], set[int]()
    for place, problem in enumerate(_problems(rest)):
        move = _best_move(rest, problem.case, used) if place < MOST_TROUBLES else None
        used |= {move.room} if move else set()
        found.append(_trouble(rest, problem, move))
    return sorted(found, key=lambda trouble: (trouble.effect is None, trouble.event is None))
