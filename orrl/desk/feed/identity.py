"""Which visit a message is about. A case's number may be another system's too, or be used again."""

from collections.abc import Container, Mapping, Sequence
from datetime import date, datetime, timedelta

from orrl.desk.feed.message import Facts
from orrl.desk.feed.story import Received, Story, instants, with_times_sent
from orrl.desk.history.clock import day_at
from orrl.desk.history.events import FEED
from orrl.desk.history.visit import Visit
from orrl.desk.log.journal import Journal

_LASTING = {"procedure", "procedure_code", "service", "minutes", "room", "surgeon", "priority"}


def _is_the_same_case(facts: Facts, messages: Sequence[Received]) -> bool:
    """A part of its identity that one of them leaves out may be any."""
    pairs = (
        (getattr(facts, key), getattr(other, key))
        for other, _ in messages
        for key in ("issuer", "occurrence")
    )
    return all(ours == theirs for ours, theirs in pairs if ours and theirs)


def opens_another(journal: Journal, facts: Facts, sent: datetime, visit: Visit) -> bool:
    """Whether it books or begins something new, after this visit has had its day."""

    def day_of(stamp: float) -> date:
        return day_at(journal.scenario, datetime.fromtimestamp(stamp, sent.tzinfo), journal.zone)

    if not visit.days or facts.cancels:
        return False
    if not visit.beginning:
        is_over = not visit.is_open and visit.days[1] < day_of(sent.timestamp())
        return is_over and facts.trigger == "S12"
    began, left = visit.beginning.value, visit.ending("left")
    if came := next((one.timestamp() for one in instants(facts.in_room, journal.zone)), None):
        if left is None:
            return came > began + timedelta(1).total_seconds()
        return came > left and (
            visit.standing["left"].source == FEED or day_of(came) > day_of(left)
        )
    start = next((one.timestamp() for one in instants(facts.start, journal.zone)), None)
    # A case that was done early may still be told of with the time that it was booked for.
    is_as_booked = (booked := visit.get("start")) and start == booked.stamp
    is_afresh = facts.trigger == "S12" and day_of(sent.timestamp()) > day_of(left or began)
    if facts.out_of_room or sent.timestamp() < began or (is_as_booked and not is_afresh):
        return False
    if left is None:
        return facts.trigger == "S12" and day_of(start or began) > day_of(began)
    return start > left if start else facts.trigger == "S12" and sent.timestamp() > left


def visit_for(
    journal: Journal, message: Received, known: Mapping[str, Sequence[Received]]
) -> tuple[str | None, Facts]:
    """Among the `known` ones with its number, earliest first; or None for a new one.

    A change that opens a new visit takes over what it does not say from the last.
    """
    (facts, sent), visit = next(with_times_sent([message], journal.zone)), journal.records.visit
    ids = [id for id, messages in known.items() if _is_the_same_case(facts, messages)]
    for id in ids[:-1]:  # news of a stay in a room may come after the next is booked
        is_its_stay = facts.in_room and any(facts.in_room == one.in_room for one, _ in known[id])
        is_in = visit(id).status in ("running", "blocked") and not visit(ids[-1]).beginning
        if is_its_stay or (is_in and facts.out_of_room and not facts.in_room):
            return id, facts
    if not ids:
        return None, facts
    began = {id: min(at for _, at in with_times_sent(known[id], journal.zone)) for id in ids}
    id = next((id for id in reversed(ids) if began[id] <= sent), ids[0])
    if id != ids[-1] or not opens_another(journal, facts, sent, visit(id)):
        return id, facts
    for earlier, _ in () if facts.trigger == "S12" else reversed(known[id]):
        kept = earlier.model_dump(include=_LASTING, exclude_none=True)
        facts = facts.model_copy(update=kept | facts.model_dump(exclude_none=True))
    return None, facts


def unclaimed_visit(
    journal: Journal, story: Story, day: date, taken: Container[str]
) -> Visit | None:
    """One that a list or a hand has under this number: on that day, or else still to be done."""
    today = day_at(journal.scenario, story.sent, journal.zone)
    found: list[tuple[bool, date, int, Visit]] = []
    for visit in journal.records.named(story.facts.case):
        if visit.days and visit.id not in taken:
            first, last = visit.days
            is_ahead = visit.is_open or (visit.status != "done" and last >= today)
            is_there = first <= day <= last
            if (is_there or is_ahead) and not opens_another(
                journal, story.facts, story.sent, visit
            ):
                found.append((not is_there, first, len(found), visit))
    return min(found)[-1] if found else None
