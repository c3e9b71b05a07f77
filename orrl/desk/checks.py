"""What an entry by hand must pass before it is saved."""

from orrl.desk import events
from orrl.desk.day import place_among
from orrl.desk.events import Event, cases_named, standing
from orrl.desk.guests import stand_ins
from orrl.desk.journal import Log
from orrl.desk.log_lines import saying
from orrl.desk.refusals import Impossible
from orrl.errors import InputError
from orrl.scenario import Scenario


def require_known_names(event: Event, *scenarios: Scenario) -> None:
    """Except a case's surgeon, who may be a visitor. A list's surgeons must be known."""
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

    def about(one: Event) -> set[object]:
        while isinstance(one, events.Amended) and 0 < one.entry <= len(log.entries):
            one = log.entries[one.entry - 1].event
        takes_room = one.kind in ("started", "in_room", "room_closed", "room_extended")
        room = getattr(one, "room", None) if takes_room else None
        surgeon = getattr(one, "surgeon", None) if one.kind.startswith("surgeon") else None
        things = {("room", room), ("surgeon", surgeon), *(("case", c) for c in cases_named(one))}
        return {thing for thing in things if thing[1]}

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
