"""Play the rest of the day from each of a room's choices, over the same futures."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from pydantic import BaseModel, Field

from orrl.cores import usable_cores
from orrl.desk.advice import Advice
from orrl.desk.case import Case
from orrl.desk.pace import play_on
from orrl.desk.position import Position
from orrl.evaluation.metrics import by_case, mean_where
from orrl.policies.look_ahead import LookAhead
from orrl.policies.network import scores_cases
from orrl.policies.rules import Rule
from orrl.sim import Simulator
from orrl.sim.suite import ELECTIVE, EMERGENCY, NEVER, URGENT
from orrl.views import view_of

AT_RISK = 0.1
# Futures times the square of the waiting cases, which a network's time follows.
MOST_WORK = 500 * 50**2
RULE_IS_FASTER = 10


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
    low, high = np.quantile(known, [0.1, 0.9]).round(1)
    return Range(mean=round(known.mean(), 2), low=low, high=high)


def _outlook(
    advice: Advice, position: Position, played: Simulator, case: Case | None, first: bool
) -> Outlook:
    live, minutes = advice.live, advice.day.scenario.day.slot_minutes
    cases, starts = played.days.cases, played.state.outcomes["start"]
    urgency, free_at = by_case(played, "urgency", -1), played.state.rooms["free_at"]
    left = (starts < 0) & ~cases["cancelled"]
    # A case that never starts has waited at least until the end of the day.
    waits = (np.where(starts < 0, played.suite.slots, starts) - cases["reference"]) * minutes
    to_come = (position.futures.state.outcomes["start"] < 0) & ~cases["cancelled"]
    chances = (left & (urgency == ELECTIVE)).mean(axis=0)[position.futures.columns]
    overruns = np.maximum(free_at - advice.usual_suite.room_calendar.closes, 0)
    return Outlook(
        case=case.name if case else None,
        recommended=first,
        finish=_range(advice.day.clock.dawn + free_at.max(axis=1) * float(minutes)),
        overtime_minutes=_range(overruns.sum(axis=1) * float(minutes)),
        urgent_wait_minutes=_range(mean_where(waits, to_come & (urgency == URGENT))),
        emergency_wait_minutes=_range(mean_where(waits, to_come & (urgency == EMERGENCY))),
        electives_put_off=_range((left & (urgency == ELECTIVE)).sum(axis=1).astype(float)),
        nonelectives_left=_range((left & (urgency > ELECTIVE)).sum(axis=1).astype(float)),
        at_risk={
            c.name: round(p, 2) for c, p in zip(live.cases, chances, strict=True) if p >= AT_RISK
        },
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
    weighs_cases = isinstance(policy, LookAhead) or scores_cases(policy)
    for view in ("cases", "types") if weighs_cases else ("types",):
        choices = view_of(simulator.suite, view).choices(simulator)
        columns += [choices.case_of(simulator, 0, a) for a in choices.masks[0].nonzero()[0] if a]
    return [position.case_in(column) for column in dict.fromkeys([*columns, -1])]


def affordable(advice: Advice, count: int, by_rule: bool) -> int:
    waiting = len(advice.live.cases) - len(advice.live.started)
    most = MOST_WORK * (RULE_IS_FASTER if by_rule else 1) // max(1, waiting) ** 2
    return min(count, max(most, 20))


def what_if(advice: Advice, room: int | None, count: int, give_way: Callable[[], None]) -> WhatIf:
    """Without a room, or for one with no choice, only the outlook if all do as recommended."""
    by_rule = isinstance(advice.player, Rule)
    position = Position.expected(advice.live).redrawn(affordable(advice, count, by_rule))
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
