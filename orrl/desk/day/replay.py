"""Playing a day's log in order of time, which gives the day's state."""

import math
from collections.abc import Sequence
from typing import assert_never

from orrl.desk.day import events, lists, plan_changes, progress
from orrl.desk.day.clock import Clock
from orrl.desk.day.events import Entry, standing
from orrl.desk.day.state import DeskDay
from orrl.errors import InputError


def replay(clock: Clock, entries: Sequence[Entry], until: float = math.inf) -> DeskDay:
    """Any log can be played. An entry that the others contradict is noted among the `conflicts`."""
    day, times = DeskDay(clock), standing(entries)
    played = [e for e in entries if e.number in times and not isinstance(e.event, events.Amended)]
    for entry in played:
        if isinstance(entry.event, events.Listing):
            _play(day, entry, entry.minute)
    lists.settle_times(day)
    for entry in sorted(played, key=lambda entry: times[entry.number]):
        if times[entry.number] <= until and not isinstance(entry.event, events.Listing):
            day.latest = times[entry.number]
            _play(day, entry, day.latest)
    return day


def followed_by(day: DeskDay, entry: Entry) -> DeskDay | None:
    """A copy with one more entry played, or None if the whole log has to be played again."""
    if isinstance(entry.event, events.Amended | events.Listing) or entry.minute < day.latest:
        return None
    day = day.copy()
    day.latest = entry.minute
    _play(day, entry, entry.minute)
    return day


def _play(day: DeskDay, entry: Entry, minute: float) -> None:
    try:
        _apply(day, entry, entry.event, minute)
    except InputError as error:
        day.conflicts[entry.number] = error.with_traceback(None)
        day.skipped.add(entry.number)


def _apply(day: DeskDay, entry: Entry, event: events.Event, minute: float) -> None:
    match event.kind:
        case "list_loaded" | "list_revised":
            lists.take_list(day, entry, event)
        case "booked":
            lists.take_booking(day, entry, event)
        case "started":
            progress.start(day, entry, event, minute)
        case "in_room":
            progress.wheel_in(day, entry, event, minute)
        case "end_revised":
            progress.revise_end(day, event, minute)
        case "finished":
            progress.finish(day, entry, event, minute)
        case "bed_found":
            day.case(event.case, "be given a bed", minute, "blocked").left = minute
        case "cancelled":
            progress.cancel(day, entry, event, minute)
        case "arrived":
            plan_changes.arrive(day, entry, event, minute)
        case "described":
            plan_changes.describe(day, entry, event, day.case(event.case, "be described", minute))
        case "urgency_changed":
            plan_changes.change_urgency(day, entry, event, minute)
        case "held":
            plan_changes.hold(day, event, minute)
        case "released":
            plan_changes.release(day, event, minute)
        case "pinned" | "unpinned":
            plan_changes.pin(day, entry, event, minute)
        case "moved":
            plan_changes.move(day, entry, event, minute)
        case "surgeon_away":
            plan_changes.begin_absence(day, event, minute)
        case "surgeon_back":
            plan_changes.end_absence(day, event, minute)
        case "room_extended":
            plan_changes.extend(day, event, minute)
        case "room_closed" | "room_reopened":
            plan_changes.close_or_reopen(day, entry, event, minute)
        case "waited":
            day.room_number(event.room)  # it changes nothing, but the room must exist
        case "ticked" | "undone" | "corrected":
            pass  # amendments have had their effect in `standing`
        case _:
            assert_never(event.kind)
