"""Play the rest of the day from each of a room's choices, over the same futures."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from pydantic import BaseModel, Field

from orrl.cores import usable_cores
from orrl.desk.advice import Advice
from orrl.desk.day import Case
from orrl.desk.futures import draw_futures
from orrl.desk.live import Futures
from orrl.evaluation.metrics import by_case, mean_where
from orrl.sim import Simulator
from orrl.sim.suite import ELECTIVE, EMERGENCY, NEVER, URGENT

MOST_CASE_FUTURES = 2_000_000  # cases times futures; a larger day gets fewer futures
AT_RISK = 0.1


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
    advice: Advice, futures: Futures, played: Simulator, case: Case | None, first: bool
) -> Outlook:
    live, minutes = advice.live, advice.day.scenario.day.slot_minutes
    cases, starts = played.days.cases, played.state.outcomes["start"]
    urgency, free_at = by_case(played, "urgency", -1), played.state.rooms["free_at"]
    left = (starts < 0) & ~cases["cancelled"]
    # A case that never starts has waited at least until the end of the day.
    waits = (np.where(starts < 0, played.suite.slots, starts) - cases["reference"]) * minutes
    to_come = ~np.isin(futures.known, [live.places[other.name] for other in live.started])
    chances = np.take_along_axis(left & (urgency == ELECTIVE), futures.columns, 1).mean(axis=0)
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
    """The recommendation, then each other type's next case, guardrails aside, then waiting."""
    futures, types = Futures(advice.live, advice.live.expected()), advice.suite.types.copy()
    types["force_after"] = NEVER
    simulator = futures.play(advice.suite._replace(types=types))
    advice.follow(futures, simulator, until_room=room)
    if room not in advice.choices or futures.turn(simulator) != room:
        return []
    offered = [
        futures.offered(simulator, int(action)) for action in np.flatnonzero(simulator.masks()[0])
    ]
    best = advice.day.cases.get(advice.choices[room].case or "")
    return [best, *(case for case in [*offered[1:], None] if case is not best)]


def what_if(advice: Advice, room: int | None, count: int) -> WhatIf:
    """Without a room, or for one with no choice, only the outlook if all do as recommended."""
    size = len(advice.live.cases) + advice.day.scenario.most_arrivals + 1
    count = max(1, min(count, MOST_CASE_FUTURES // size))
    futures = Futures(advice.live, draw_futures(advice.live, count))
    choices = [] if room is None else alternatives(advice, room)

    def outlook(case: Case | None) -> Outlook:
        simulator = futures.play()
        advice.follow(futures, simulator, until_room=room if choices else None)
        if choices:
            futures.take(simulator, case)
        advice.policy.finish(simulator)
        return _outlook(advice, futures, simulator, case, not choices or case is choices[0])

    with ThreadPoolExecutor(usable_cores()) as threads:
        outlooks = list(threads.map(outlook, choices or [None]))
    name = None if room is None else advice.day.room_names[room]
    return WhatIf(room=name, futures=count, outlooks=outlooks)
