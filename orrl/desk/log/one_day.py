"""A day from a batch of events, without a desk."""

from collections.abc import Sequence
from contextlib import closing

from orrl.desk.history import events
from orrl.desk.history.clock import Clock
from orrl.desk.history.events import Entry, standing
from orrl.desk.log import checks
from orrl.desk.log.day_log import Log
from orrl.desk.log.journal import Journal
from orrl.desk.log.store import Store


def _in_turn(entries: Sequence[Entry]) -> list[Entry]:
    """The list leads, and other bookings keep their places among the rest, which go by time."""
    times = standing(entries)
    timed = [entry for entry in entries if not isinstance(entry.event, events.Listing)]
    in_turn = iter(sorted(timed, key=lambda entry: times.get(entry.number, entry.minute)))
    ordered = [
        entry if isinstance(entry.event, events.Listing) else next(in_turn) for entry in entries
    ]
    return sorted(ordered, key=lambda entry: entry.event.kind != "list_loaded")


def log_of(clock: Clock, posted: Sequence[events.Event], at: str) -> Log:
    """The events may be in any order. Those after `at` are left out, and a wrong one raises."""
    entries = [
        Entry(number=number, event=event, minute=clock.read(event.at or at))
        for number, event in enumerate(posted, 1)
    ]
    times, now = standing(entries), clock.read(at)
    with closing(Store(None)) as store:
        journal = Journal(clock.scenario, store, None)
        with journal.writing() as batch:
            for entry in _in_turn(entries):
                event, log, minute = entry.event, batch.log(clock.day), times.get(entry.number)
                checks.require_known_names(event, log.clock.scenario)
                if minute is None or isinstance(event, events.Amended | events.Declined):
                    continue
                if minute <= now or isinstance(event, events.Listing):
                    checks.entered(batch, log, event, minute)
        return journal.log(clock.day)
