"""How the forecasts, the warnings and the advice compare with what happened."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from statistics import fmean, median
from typing import NamedTuple

from pydantic import BaseModel, Field

from orrl.desk.advice.remedies import WORTH_A_WARNING
from orrl.desk.score.foresight import Foreseen, Warned
from orrl.desk.score.past import PastDay

WHEELS_IN, FINISH = "wheels-in", "finish"
# By how far ahead the forecast itself put it. The real time would pick the lucky ones.
_LEADS = {60: "under an hour ahead", 180: "one to three hours ahead", 10**6: "further ahead"}
AT_DAWN = "when the day began"
MOST_REASONS = 10


class Scored(NamedTuple):
    """One forecast, with what then happened."""

    day: date
    minute: float
    of: str
    name: str  # of the case or the room
    foreseen: Foreseen
    actual: float
    is_at_dawn: bool


class ForecastScore(BaseModel):
    of: str = Field(description="wheels-in or finish.")
    made: str
    forecasts: int
    error_minutes: float = Field(description="The mean absolute error.")
    booked_error_minutes: float
    shifted_error_minutes: float = Field(description="Of the booking, as late as its room ran.")
    bias_minutes: float = Field(description="Above 0 if things came later than forecast.")
    range_held: float = Field(description="The share within their range, which should be 0.8.")


class WarningScore(BaseModel):
    kind: str
    given: int
    came_true: int
    median_minutes_early: float | None
    missed: int = Field(description="It happened without a warning.")


class Agreement(BaseModel):
    was_shown: bool
    choices: int
    as_advised: int
    advised_to_wait: int = Field(default=0, description="When staff started a case.")
    next_on_list: int | None = Field(default=None, description="What staff started was that.")


def scored(days: Sequence[PastDay]) -> Iterator[Scored]:
    """Of the cases that were done on that day, and of the rooms once the day is over."""
    for past in days:
        came = {stay.case.visit.id: stay for stay in past.stays}
        finishes = {room: past.finish(room) for room in past.day.room_names} if past.is_over else {}
        for made in past.foresights:
            when, is_at_dawn = (past.date, made.minute), made.minute < past.log.clock.dawn + 5
            for id, foreseen in made.wheels_in.items():
                if (stay := came.get(id)) and stay.came >= made.minute:
                    yield Scored(*when, WHEELS_IN, stay.case.name, foreseen, stay.came, is_at_dawn)
            for room, foreseen in made.finishes.items():
                if (finish := finishes.get(room)) is not None:
                    yield Scored(*when, FINISH, room, foreseen, finish, is_at_dawn)


def forecast_rows(days: Sequence[PastDay]) -> Iterator[Sequence[object]]:
    """With their headings, so that anyone can work the errors out again."""
    yield "day", "made_at", "of", "name", *Foreseen._fields, "actual"
    for row in scored(days):
        yield row.day, row.minute, row.of, row.name, *row.foreseen, row.actual


def _score(of: str, made: str, rows: Sequence[Scored]) -> ForecastScore:
    def error(field: str) -> float:
        return round(fmean(abs(row.actual - getattr(row.foreseen, field)) for row in rows), 2)

    return ForecastScore(
        of=of,
        made=made,
        forecasts=len(rows),
        error_minutes=error("expected"),
        booked_error_minutes=error("booked"),
        shifted_error_minutes=error("shifted"),
        bias_minutes=round(fmean(row.actual - row.foreseen.expected for row in rows), 2),
        range_held=round(fmean(r.foreseen.low <= r.actual <= r.foreseen.high for r in rows), 3),
    )


def forecast_scores(days: Sequence[PastDay]) -> list[ForecastScore]:
    groups = defaultdict(list)
    for row in scored(days):
        lead = next(
            words for most, words in _LEADS.items() if row.foreseen.expected - row.minute < most
        )
        for made in (lead, *[AT_DAWN] * row.is_at_dawn):
            groups[row.of, made].append(row)
    keys = ((of, made) for of in (WHEELS_IN, FINISH) for made in (AT_DAWN, *_LEADS.values()))
    return [_score(*key, groups[key]) for key in keys if key in groups]


def _troubles(past: PastDay) -> dict[Warned, float]:
    """What the desk warns of, if it happened; each with the minute at which it was a fact."""
    day, clock, found = past.day, past.log.clock, {}
    closes = [clock.minute(hours[1]) for hours in day.scenario.room_hours]
    for room, name in enumerate(day.room_names):
        limit = day.extended.get(room, closes[room])
        if (past.finish(name) or limit) >= limit + WORTH_A_WARNING:
            found[Warned("overrun", name)] = limit
    listed = {id for made in past.foresights for id in made.wheels_in}
    listed |= {
        one.about for made in past.foresights for one in made.warnings if one.kind == "put_off"
    }
    for id in listed:
        case = past.by_visit.get(id)
        if case is None or (case.started is None and not case.lacks_times):
            cancelled = case and not case.is_taken_off and case.cancelled
            found[Warned("put_off", id)] = cancelled or max(closes)
    target = day.scenario.targets.emergency
    for id, case in past.by_visit.items():
        is_emergency = case.urgency == "emergency" and case.status != "cancelled"
        if target and is_emergency and (case.started or math.inf) - case.due > target.minutes:
            found[Warned("emergency", id)] = case.due + target.minutes
    return found


def warning_scores(days: Sequence[PastDay]) -> list[WarningScore]:
    """A warning counts once a day, from when it was first given."""
    given, missed, leads = Counter[str](), Counter[str](), defaultdict(list)
    for past in (past for past in days if past.is_over and past.foresights):
        first = {one: made.minute for made in reversed(past.foresights) for one in made.warnings}
        happened = _troubles(past)
        given.update(one.kind for one in first)
        missed.update(one.kind for one in happened if one not in first)
        for one in first.keys() & happened.keys():
            leads[one.kind].append(happened[one] - first[one])
    return [
        WarningScore(
            kind=kind,
            given=given[kind],
            came_true=len(leads[kind]),
            median_minutes_early=round(median(leads[kind])) if leads[kind] else None,
            missed=missed[kind],
        )
        for kind in ("overrun", "put_off", "emergency")
    ]


def agreement(days: Sequence[PastDay]) -> list[Agreement]:
    """Apart for advice that was shown, and for advice that was only recorded."""
    shown = Counter(e.followed for past in days for e in past.log.page.standing)
    unseen = [
        (made.before, made.advice[room], made.next_on_list.get(room))
        for past in days
        for made in past.foresights
        if (case := past.by_visit.get(made.before))
        and (room := past.day.room_name(case.room) or "") in made.advice
    ]
    both = [
        Agreement(was_shown=True, choices=shown[True] + shown[False], as_advised=shown[True]),
        Agreement(
            was_shown=False,
            choices=len(unseen),
            as_advised=sum(started == advised for started, advised, _ in unseen),
            advised_to_wait=sum(advised is None for _, advised, _ in unseen),
            next_on_list=sum(started == listed for started, _, listed in unseen),
        ),
    ]
    return [one for one in both if one.choices]


def reasons_given(days: Sequence[PastDay]) -> dict[str, int]:
    """For turning advice down, the commonest first. Of each entry, the latest counts."""
    given = {
        (past.date, event.entry): event.reason
        for past in days
        for entry in past.log.page.standing
        if (event := entry.event).kind == "declined" and event.entry in past.log.page.times
    }
    return dict(Counter(given.values()).most_common(MOST_REASONS))
