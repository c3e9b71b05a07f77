"""Between midnight and the handover, the calendar's date is not yet the desk's day."""

from datetime import date, timedelta

from orrl.desk.history import events
from orrl.desk.history.clock import DAY, HANDOVER
from orrl.desk.log.journal import Journal
from orrl.desk.log.kinds import kind_of
from orrl.errors import InputError


def belongs_to_the_night(journal: Journal, tomorrow: date, event: events.Event) -> bool:
    """Whether an event that was posted to the desk's next day is about what goes on now."""
    night, own = journal.log(tomorrow - timedelta(1)), journal.log(tomorrow)
    wall = journal.wall_minute(night) or 0
    if wall < DAY or own.visits.keys() & events.cases_named(event):
        return False
    if isinstance(event, events.Amended | events.Declined):
        return any(e.number == event.entry and e.posted_to for e in night.entries)
    if event.at:
        try:
            minute = night.clock.read_past(event.at, wall)[0]
        except InputError:
            return False
        if minute < DAY - HANDOVER and "-" not in event.at:
            return False  # a bare time of day, which is still to come on that date
    if isinstance(event, events.Arrived):
        kind = journal.scenario.types.get(event.type)
        return (event.urgency or (kind and kind.urgency)) != "elective"
    if event.kind == "room_reopened":
        closed = night.whole.closed - night.whole.unstaffed
        return event.room in map(night.whole.room_name, closed)
    return not kind_of(event).plans_ahead
