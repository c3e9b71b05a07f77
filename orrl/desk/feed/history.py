"""All the messages about one case, put in the order in which they were sent and read as one."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime, tzinfo

from orrl.desk.day.clock import instant_of, instants_of
from orrl.desk.feed.message import CANCELLATIONS, Facts

Received = tuple[Facts, datetime]


@dataclass(frozen=True)
class Story:
    """A case as its messages have it, up to and with one of them."""

    facts: Facts  # the latest of each
    booking: Facts  # the same, before it went in, when a system may overwrite its room and time
    first_sent: datetime
    sent: datetime
    priority_since: datetime
    cancelled: datetime | None = None


def _sent(facts: Facts, received: datetime, zone: tzinfo | None) -> datetime:
    if not facts.sent:
        return received.astimezone(UTC)
    readings = instants_of(datetime.fromisoformat(facts.sent), zone)
    return min(readings, key=lambda instant: abs(instant - instant_of(received, zone)))


def _order(facts: Facts, sent: datetime | None) -> tuple[object, ...]:
    """Within one second, a booking is first, progress follows it, and then the numbers decide."""
    number = [part.zfill(20) for part in re.findall(r"\d+|\D+", facts.control_id)]
    progress = bool(facts.in_room or facts.out_of_room) + bool(facts.out_of_room)
    return sent, facts.trigger != "S12", progress, number, facts.model_dump_json()


def _without_progress(facts: Facts) -> Facts:
    """The room that a note of progress names is where the case is, and not where it was booked."""
    return facts if facts.trigger == "S12" else facts.model_copy(update={"room": None})


def stories(messages: Iterable[Received], zone: tzinfo | None) -> Iterator[Story]:
    """One after each message. They do not depend on the order of arrival."""
    timed = [(facts, _sent(facts, received, zone)) for facts, received in messages]
    all_say_when = all(facts.sent for facts, _ in timed)
    story: Story | None = None
    cancelled: datetime | None
    for facts, sent in sorted(timed, key=lambda m: _order(m[0], m[1] if all_say_when else None)):
        story = story or Story(facts, _without_progress(facts), sent, sent, sent)
        news = facts.model_dump(exclude_none=True)
        if facts.trigger in CANCELLATIONS:
            cancelled = story.cancelled or sent
        else:  # a note on a case that is cancelled does not bring it back
            cancelled = story.cancelled if facts.trigger == "S14" and not facts.in_room else None
        is_regraded = news.get("priority", story.facts.priority) != story.facts.priority
        latest = story.facts.model_copy(update=news)
        story = replace(
            story,
            facts=latest,
            booking=story.booking if latest.in_room else latest,
            sent=sent,
            priority_since=sent if is_regraded else story.priority_since,
            cancelled=cancelled,
        )
        yield story
