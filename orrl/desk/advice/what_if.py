"""Play the rest of the day from each of a room's choices, over the same futures."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from pydantic import BaseModel, Field

from orrl.cores import usable_cores
from orrl.desk.advice.position import Position, play_on
from orrl.desk.advice.turns import Advice
from orrl.desk.concurrency import GiveWay
from orrl.desk.day.case import Case
from orrl.measures import Played, by_case, measure_in_minutes
from orrl.measures.forecast import HIGH, LOW
from orrl.policies.experience import chooses_cases
from orrl.policies.look_ahead import LookAhead, base_of
from orrl.sim import ELECTIVE, NEVER, Simulator
from orrl.views import view_of

AT_RISK = 0.1
MOST_WORK, FEWEST_FUTURES = 500 * 50**2, 20
# Each measure, and its field of an `Outlook`.
_SHOWN = {
    "overtime": "overtime_minutes",
    "urgent_wait_of_all": "urgent_wait_minutes",
    "emergency_wait_of_all": "emergency_wait_minutes",
    "electives_put_off": "electives_put_off",
    "nonelectives_unserved": "nonelectives_left",
}


class Range(BaseModel):
    """Eight futures in ten lie from `low` to `high`."""

    mean: float
    low: float
    high: float


class Outlook(BaseModel):
    case: str | None = Field(description="The case started now, or null to wait one slot.")
    recommended: bool
    finish: Range | None = Field(description="Of the last case, in minutes from midnight.")
    overtime_minutes: Range | None
    urgent_wait_minutes: Range | None = Field(description="Mean, of those yet to start.")
    emergency_wait_minutes: Range | None
    electives_put_off: Range | None
    nonelectives_left: Range | None
    at_risk: dict[str, float] = Field(description="Each elective's chance of not being done today.")


class WhatIf(BaseModel):
    room: str | None
    futures: int
    outlooks: list[Outlook] = Field(description="The recommendation comes first.")


def _range(values: np.ndarray) -> Range | None:
    known = values[~np.isnan(values)]
    if not len(known):
        return None
    low, high = np.quantile(known, [LOW, HIGH]).round(1)
    return Range(mean=round(known.mean(), 2), low=low, high=high)


def _outlook(
    advice: Advice, position: Position, played: Simulator, case: Case | None, first: bool
) -> Outlook:
    yet_to_start = position.futures.state.outcomes["start"] < 0
    days = Played(played, advice.usual_suite.room_calendar.closes, among=yet_to_start)
    ranges = {name: _range(values) for name, values in measure_in_minutes(days, _SHOWN).items()}
    last = played.state.rooms["free_at"].max(axis=1) * played.suite.slot_minutes
    is_put_off = ~(days.served | days.cases["cancelled"])
    is_put_off &= by_case(played, "urgency", -1) == ELECTIVE
    chances = zip(advice.live.cases, is_put_off.mean(axis=0)[position.futures.columns], strict=True)
    return Outlook(
        case=case.name if case else None,
        recommended=first,
        finish=_range(advice.day.clock.dawn + last),
        at_risk={one.name: round(chance, 2) for one, chance in chances if chance >= AT_RISK},
        **{field: ranges[name] for name, field in _SHOWN.items()},
    )


def alternatives(advice: Advice, room: int) -> list[Case | None]:
    """The recommendation, then the policy's other choices, guardrails aside, then waiting.

    Each type's next case is always among them.
    """
    position, types = Position.expected(advice.live), advice.suite.types.copy()
    types["force_after"] = NEVER
    simulator, policy = position.play(advice.suite._replace(types=types)), advice.policy
    advice.follow(position, simulator, until_room=room)
    if room not in advice.choices or position.turn(simulator) != room:
        return []
    best = advice.day.cases.get(advice.choices[room].case or "")
    columns = [position.column_of(best)]
    weighs_cases = isinstance(policy, LookAhead) or chooses_cases(base_of(policy))
    for view in ("cases", "types") if weighs_cases else ("types",):
        choices = view_of(simulator.suite, view).choices(simulator)
        columns += [column for column in choices.legal_cases(simulator, 0) if column >= 0]
    return [position.case_in(column) for column in dict.fromkeys([*columns, -1])]


def what_if(advice: Advice, room: int | None, count: int, give_way: GiveWay) -> WhatIf:
    """Without a room, or for one with no choice, only the outlook if all do as recommended."""
    position = Position.expected(advice.live).redrawn(
        advice.affordable(count, MOST_WORK, FEWEST_FUTURES)
    )
    choices = [] if room is None else alternatives(advice, room)

    def outlook(case: Case | None) -> Outlook:
        give_way()
        simulator = position.play()
        advice.follow(position, simulator, until_room=room if choices else None)
        if choices:
            position.take(simulator, case)
        play_on(advice.player, simulator, give_way)
        return _outlook(advice, position, simulator, case, not choices or case is choices[0])

    # One core is left for entries.
    with ThreadPoolExecutor(max(1, usable_cores() - 1)) as threads:
        outlooks = list(threads.map(outlook, choices or [None]))
    name = None if room is None else advice.day.room_names[room]
    return WhatIf(room=name, futures=position.futures.size, outlooks=outlooks)
