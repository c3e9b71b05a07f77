"""What looks wrong in a day's record, and needs a person."""

from collections.abc import Iterator

from pydantic import BaseModel, Field

from orrl.desk.day.case import Case
from orrl.desk.day.events import FEED
from orrl.desk.day.state import DeskDay
from orrl.desk.day.wider_scenario import stand_ins
from orrl.desk.log.journal import Log
from orrl.desk.log.lines import saying
from orrl.scenario.fields import room_title

LONGEST_UNQUESTIONED = 480  # minutes
GRACE = 60  # minutes past its expected end, or its whole length again if that is more


class Alert(BaseModel):
    kind: str = Field(description="no_finish, no_room, conflict, scenario, handover or disk.")
    text: str
    case: str | None = None


def _is_overdue(day: DeskDay, case: Case, now: float) -> bool:
    if case.expected_end is not None:
        return now > case.expected_end + GRACE
    length = day.expected_minutes(case)
    usual_limit = day.wheels_in(case) + length + max(GRACE, length)
    long_limit = (case.started or 0) + max(LONGEST_UNQUESTIONED, length + GRACE)
    return now >= min(usual_limit, long_limit)


def _of_cases(day: DeskDay, now: float) -> Iterator[Alert]:
    for case in day.cases.values():
        if case.status in ("running", "blocked"):
            room, since = room_title(day.room_names[case.room]), case.finished or case.started or 0
            hours, minutes = divmod(round(now - since), 60)
            if case.displaced is not None:
                text = f"{case.name} never left {room}, which has had another case since."
            elif case.status == "running" and _is_overdue(day, case, now):
                text = f"{case.name} has been in {room} for {hours} h {minutes} min."
            elif case.status == "blocked" and now - since >= 3 * GRACE:
                text = f"{case.name} has waited {hours} h {minutes} min for a bed in {room}."
            else:
                continue
            yield Alert(kind="no_finish", text=f"{text} Was an entry forgotten?", case=case.name)
        elif case.status == "waiting" and not case.is_elective:
            rooms = [case.planned_room] if case.room_is_fixed else range(len(day.room_names))
            if not any(day.takes(room, case) and room not in day.closed for room in rooms):
                text = f"No open room may take {case.name} ({case.urgency}). Open one, or move it."
                yield Alert(kind="no_room", text=text, case=case.name)


def _of_scenario(log: Log) -> Iterator[Alert]:
    """A visiting surgeon is no surprise, but one from a list is."""
    additions, day = log.additions, log.whole
    from_lists = (case for case in day.cases.values() if case.is_listed and not case.is_fed)
    listed = {day.surgeon_name(case.surgeon) for case in from_lists}
    made_up = stand_ins(log.kept.scenario)
    names = [
        *(f"room {name}" for name in additions.rooms),
        *(f"type {name}" for name, _ in additions.types if name not in made_up),
        *(f"surgeon {name}" for name in additions.surgeons if name in listed),
    ]
    if names:
        yield Alert(
            kind="scenario",
            text=f"The scenario has no {', '.join(names[:8])}, which this day's log names. Their "
            "cases are kept. Check that each is on the right list, with the right surgeon.",
        )


def alerts(log: Log, day: DeskDay, now: float) -> list[Alert]:
    found = [*_of_cases(day, now), *_of_scenario(log)]
    for number in sorted(day.skipped):
        entry = log.entries[number - 1]
        case = day.cases.get(getattr(entry.event, "case", ""))
        # An entry by hand that the feed has overtaken is only marked in the log.
        is_overtaken = entry.source is None and (case is None or case.is_fed)
        is_repeat = entry.source == FEED and case is not None and case.status == "cancelled"
        if not (is_overtaken or is_repeat):
            text = f"Entry {number} ({saying(entry.event, log.clock)}) has no effect."
            found.append(Alert(kind="conflict", text=f"{text} {day.conflicts[number]}"))
    return found
