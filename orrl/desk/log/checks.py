"""What an entry by hand must pass before it is saved."""

from orrl.desk.day import allowed
from orrl.desk.day.state import place_among
from orrl.desk.day.wider_scenario import stand_ins
from orrl.desk.history import events
from orrl.desk.history.events import Entry, Event, cases_named
from orrl.desk.history.refusals import Impossible
from orrl.desk.history.words import details_in
from orrl.desk.log.day_log import Log
from orrl.desk.log.journal import Batch
from orrl.desk.log.kinds import kind_of
from orrl.desk.log.lines import saying
from orrl.errors import InputError
from orrl.scenario import Scenario


def require_known_names(event: Event, *scenarios: Scenario) -> None:
    """Its types, rooms and surgeons must be known, but a single case may have a visitor."""
    known = {
        "type": [name for one in scenarios for name in (*one.types, *stand_ins(one))],
        "room": [name for one in scenarios for name in one.room_names],
        "surgeon": [name for one in scenarios for name in one.surgeons],
    }
    if isinstance(event, events.Arrived | events.Described | events.Booked):
        del known["surgeon"]
    for part in getattr(event, "cases", None) or (event,):
        for what, names in known.items():
            if (name := getattr(part, what, None)) and name not in names:
                place_among(what, name, dict.fromkeys(names))


def _details_in(event: Event) -> set[str]:
    return set(details_in(event)) if isinstance(event, events.Described) else set()


def require_up_to_date(event: Event, log: Log) -> None:
    """Of two screens that act on one case or room at once, the second is told of the first.

    They may both change a case's details, if not the same ones.
    """
    if event.seen is None:
        return

    def about(one: Event) -> set[tuple[str, str]]:
        one = log.page.amended(one) or one
        things = {("case", name) for name in cases_named(one)}
        if (claim := kind_of(one).claims) and (name := getattr(one, claim)):
            things.add((claim, name))
        return things

    ours = about(event)
    for other in (entry.event for entry in log.entries[event.seen :]):
        details = _details_in(event), _details_in(other)
        if ours & about(other) and not (all(details) and set.isdisjoint(*details)):
            who = f"{other.by} has" if other.by else "Another screen has"
            raise Impossible(
                f"Not recorded. {who} just entered: {saying(other, log.clock)}. "
                "Look again, and repeat it if it is still right."
            )


def _require_amendable(event: events.Amended | events.Declined, log: Log) -> None:
    if event.entry not in log.page.times:
        raise Impossible(f"There is no entry {event.entry}, or it is already undone.")
    entry = log.entries[event.entry - 1]
    if event.kind == "corrected" and event.at is None:
        raise InputError("A correction needs the right time, as 'at'.")
    if event.kind == "corrected" and isinstance(entry.event, events.Amended):
        raise Impossible(f"Entry {event.entry} only amends another. Correct that one.")
    if event.kind == "declined" and entry.followed is not False:
        raise Impossible(f"Entry {event.entry} did not turn any advice down.")


def _require_rooms_to_stand(batch: Batch, before: Log, event: Event) -> None:
    """What was taken back must not leave a patient in a room that no entry names."""
    taken_back = before.page.amended(event)
    for id in before.page.amended_by(event).visits.values():
        name = before.name_of(id)
        if not (name and taken_back and (now := batch.records.visit(id)).beginning):
            continue
        has_jumped = now.get("theatre") != before.visits[name].get("theatre")
        word = now.standing["theatre"]
        is_named = getattr(word.said.entry.event, "room", None) or taken_back.kind == "swapped"
        if not now.get("type") or (has_jumped and not is_named):
            raise Impossible(
                "That would contradict another entry: "
                f"{saying(word.said.entry.event, before.clock)}. Undo that one first."
            )


def entered(batch: Batch, log: Log, event: Event, minute: float, **more: object) -> Entry:
    """Add it to the batch, or raise InputError if the day would make less sense with it."""
    day = log.clock.day
    if isinstance(event, events.Amended | events.Declined):
        _require_amendable(event, log)
    allowed.require_possible(log.state(minute), log.whole, event, minute)
    if isinstance(event, events.Moved) and event.before:
        more["took_minute"] = log.whole.cases[event.before].due
    with batch.attempt():
        entry = batch.add(day, event, minute, None, **more)
        _require_rooms_to_stand(batch, log, event)
        after = batch.log(day)
        if sum(one.event.kind == "list_loaded" for one in after.page.standing) > 1:
            raise Impossible(
                "This day has a list already. Merge the new one, or undo that entry to load it."
            )
        conflicts = after.whole.conflicts
        if (day, entry.number) in conflicts:
            raise conflicts[day, entry.number]
        for key in conflicts.keys() - log.whole.conflicts.keys():
            raise Impossible(f"That would contradict another entry. {conflicts[key]}")
    return entry
