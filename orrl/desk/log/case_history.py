"""A visit's record in words: each fact with its source and time, and what has overruled a hand."""

import math
from collections.abc import Iterator
from datetime import date, datetime

from pydantic import BaseModel, Field

from orrl.desk.history.clock import Clock
from orrl.desk.history.events import FEED, Listing
from orrl.desk.history.page import HAND, Said
from orrl.desk.history.visit import Clash, Visit
from orrl.desk.history.words import TO_ITS_PLACE, Word
from orrl.desk.log.day_log import Log
from orrl.desk.log.lines import saying
from orrl.scenario import URGENCIES

_NAMES = {
    "day": "day",
    "start": "booked time",
    "room": "room",
    "place": "place in the list",
    "pin": "pin",
    "urgency": "urgency",
    "requested": "time asked for",
    "hold": "hold",
    "type": "type",
    "procedure": "procedure",
    "surgeon": "surgeon",
    "booked_minutes": "booked length",
    "length": "expected length",
    "cancelled": "cancellation",
    "theatre": "room used",
    "started": "start of setup",
    "in_room": "wheels-in",
    "expected_end": "expected end",
    "no_bed": "end, without a bed",
    "left": "wheels-out",
}
_TIMES = ("requested", "started", "in_room", "expected_end", "no_bed", "left")


class FactLine(BaseModel):
    fact: str
    value: str
    source: str = Field(description="list, feed or hand.")
    by: str | None
    recorded_at: str
    day: date = Field(description="Whose log has the entry that gave it.")
    entry: int


class HistoryLine(BaseModel):
    day: date
    entry: int
    time: str
    text: str
    by: str | None
    is_undone: bool


class CaseHistory(BaseModel):
    case: str
    facts: list[FactLine]
    entries: list[HistoryLine] = Field(description="Of all days, in the order they were made.")


class Overruled(BaseModel):
    """Post `noted` to accept it, or undo that entry on that day."""

    case: str
    text: str
    day: date
    entry: int


def _when(stamp: float, clock: Clock) -> str:
    minute = clock.minute_at(stamp)
    day = clock.instant(minute).date()
    return clock.text(minute) if day == clock.day else f"{clock.text(minute)} on {day}"


def _value(word: Word, clock: Clock) -> str:
    value = word.value
    match word.fact:
        case _ if value is None:
            return "none"
        case "start":
            return _when(value.stamp, clock)
        case "hold":
            return "until released" if value == math.inf else f"until {_when(value, clock)}"
        case "place":
            before = getattr(word.said.entry.event, "before", None)
            return f"before {before}" if before else "last"
        case "pin":
            return "its place" if value == TO_ITS_PLACE else "its room only"
        case "booked_minutes" | "length":
            return f"{value:g} minutes"
        case "cancelled":
            return "cancelled"
    return _when(value, clock) if word.fact in _TIMES else str(value)


def _on_the_suite_s_clock(text: str, clock: Clock) -> str:
    return datetime.fromisoformat(text).astimezone(clock.zone).isoformat() if text else text


def _line(visit: Visit, said: Said, clock: Clock) -> HistoryLine:
    text = saying(said.entry.event, said.clock)
    if isinstance(said.entry.event, Listing) and said is not visit.history[0]:
        news = (word for word in visit.words if word.said is said and word.fact in _NAMES)
        text += "".join(f". Its {_NAMES[word.fact]}: {_value(word, clock)}" for word in news)
    return HistoryLine(
        day=said.day,
        entry=said.entry.number,
        time=_when(said.stamp, clock),
        text=text,
        by=said.entry.event.by,
        is_undone=said.undone_by is not None,
    )


def case_history(log: Log, name: str) -> CaseHistory:
    log.whole.case(name, "be shown", log.clock.dawn)
    visit, clock = log.visits[name], log.clock
    words = (visit.standing[fact] for fact in _NAMES if visit.get(fact))
    own = (said for said in visit.history if getattr(said.entry.event, "before", 0) != said.name)
    return CaseHistory(
        case=name,
        facts=[
            FactLine(
                fact=_NAMES[word.fact],
                value=_value(word, clock),
                source=word.source,
                by=word.said.entry.event.by,
                recorded_at=_on_the_suite_s_clock(word.said.entry.recorded_at, clock),
                day=word.said.day,
                entry=word.said.entry.number,
            )
            for word in words
        ],
        entries=[_line(visit, said, clock) for said in own],
    )


def clashes_since(visit: Visit, order: int) -> list[Clash]:
    """Those that a coordinator would mind. A room's own times are the feed's to correct."""
    minded = (c for c in visit.clashes if c.other.fact in _NAMES.keys() - {*_TIMES, "type"})
    found = {c.other.fact: c for c in minded if c.other.said.order > order}
    return [clash for fact, clash in found.items() if fact != "place" or "room" not in found]


def _entered(word: Word, clock: Clock) -> str:
    who = word.said.entry.event.by or "someone"
    return f"the {_NAMES[word.fact]} that {who} entered ({_value(word, clock)})"


def given_by_hand(visit: Visit, clock: Clock) -> list[str]:
    words = (visit.standing[fact] for fact in _NAMES.keys() - {*_TIMES, "place"} if visit.get(fact))
    return sorted(_entered(word, clock) for word in words if word.source == HAND)


def clash_text(clash: Clash, clock: Clock) -> str:
    by_hand, other = clash
    what = _entered(by_hand, clock)
    if by_hand.fact != other.fact:
        return f"cancels it, in spite of {what}"
    if other.fact == "urgency" and URGENCIES.index(other.value) < URGENCIES.index(by_hand.value):
        return f"has it as {other.value}, but {what} stands"
    if other.value is None:
        return f"takes away {what}"
    return f"changes {what} to {_value(other, clock)}"


def overruled(log: Log) -> Iterator[Overruled]:
    """What the feed has said against a hand, until someone answers or the case is over."""
    for name, visit in log.visits.items():
        if not visit.clashes or visit.status == "done":
            continue
        noted = visit.standing.get("noted")
        for clash in clashes_since(visit, noted.said.order if noted else 0):
            said, standing = clash.other.said, visit.standing[clash.other.fact]
            if clash.other.source == FEED and standing.said is said:
                text = f"{name}: the feed {clash_text(clash, log.clock)}."
                yield Overruled(case=name, text=text, day=said.day, entry=said.entry.number)
