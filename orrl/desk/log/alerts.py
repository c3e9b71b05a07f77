"""What looks wrong in a day's record, and needs a person."""

from collections.abc import Iterator

from pydantic import BaseModel, Field

from orrl.desk.day.case import Case
from orrl.desk.day.state import DeskDay
from orrl.desk.day.wider_scenario import stand_ins
from orrl.desk.history.refusals import AgainstTheRules
from orrl.desk.log.day_log import Log, is_carried
from orrl.scenario.fields import room_title

LONGEST_UNQUESTIONED = 480  # minutes
GRACE = 60  # minutes past its expected end, or its whole length again if that is more


class Alert(BaseModel):
    kind: str = Field(description="no_finish, no_room, conflict, scenario, drift or disk.")
    text: str
    case: str | None = None


def _is_overdue(day: DeskDay, case: Case, now: float) -> bool:
    if case.expected_end is not None:
        return now > case.expected_end + GRACE
    length = day.expected_minutes(case)
    usual_limit = day.wheels_in(case) + length + max(GRACE, length)
    long_limit = (case.started or 0) + max(LONGEST_UNQUESTIONED, length + GRACE)
    return now >= min(usual_limit, long_limit)


def _of_cases(log: Log, day: DeskDay, now: float) -> Iterator[Alert]:
    for case in day.cases.values():
        if case.lacks_times:
            text = f"{case.name} is done, but when it went in and came out is not known."
            yield Alert(kind="no_finish", text=text, case=case.name)
        elif case.status in ("running", "blocked") and log.visits[case.name].is_open:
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
    own = (case for case in day.cases.values() if not is_carried(case.visit, day.clock.day))
    from_lists = (case for case in own if case.is_listed and not case.is_fed)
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
            text=f"The scenario has no {', '.join(names[:8])}, which this day's cases name. Those "
            "cases are kept. Check that each is on the right list, with the right surgeon.",
        )


def alerts(log: Log, day: DeskDay, now: float) -> list[Alert]:
    lost = (error for error in day.conflicts.values() if not isinstance(error, AgainstTheRules))
    conflicts = [Alert(kind="conflict", text=f"An entry has no effect. {error}") for error in lost]
    return [*_of_cases(log, day, now), *_of_scenario(log), *conflicts]
