"""What an entry by hand must pass before it is saved."""

from orrl.desk.day import events
from orrl.desk.day.events import Event, cases_named, standing
from orrl.desk.day.refusals import Impossible
from orrl.desk.day.state import place_among
from orrl.desk.day.wider_scenario import stand_ins
from orrl.desk.log.journal import Log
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


def require_up_to_date(event: Event, log: Log) -> None:
    """Of two screens that act on one case or room at once, the second is told of the first."""
    if event.seen is None:
        return

    def about(one: Event) -> set[tuple[str, str]]:
        while isinstance(one, events.Amended) and 0 < one.entry <= len(log.entries):
            one = log.entries[one.entry - 1].event
        things = {("case", name) for name in cases_named(one)}
        if (claim := kind_of(one).claims) and (name := getattr(one, claim)):
            things.add((claim, name))
        return things

    ours = about(event)
    for entry in log.entries[event.seen :]:
        if ours & about(entry.event):
            who = f"{entry.event.by} has" if entry.event.by else "Another screen has"
            raise Impossible(
                f"Not recorded. {who} just entered: {saying(entry.event, log.clock)}. "
                "Look again, and repeat it if it is still right."
            )


def require_amendable(event: events.Amended, log: Log) -> None:
    if event.entry not in standing(log.entries):
        raise Impossible(f"There is no entry {event.entry}, or it is already undone.")
    if event.kind == "corrected" and event.at is None:
        raise InputError("A correction needs the right time, as 'at'.")
    if event.kind == "corrected" and isinstance(log.entries[event.entry - 1].event, events.Amended):
        raise Impossible(f"Entry {event.entry} only amends another. Correct that one.")


def require_no_new_conflict(before: Log, after: Log) -> None:
    """Raises InputError unless the day makes as much sense with its last entry as without."""
    conflicts, entry = after.whole.conflicts, after.entries[-1]
    if isinstance(entry.event, events.Arrived) and entry.event.case in before.whole.cases:
        raise Impossible(f"There is already a case {entry.event.case}. Use another reference.")
    if entry.number in conflicts:
        raise conflicts[entry.number]
    for number in conflicts.keys() - before.whole.conflicts.keys():
        raise Impossible(f"That would contradict another entry. {conflicts[number]}")
