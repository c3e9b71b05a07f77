"""Finished cases, as a log that `orrl calibrate` reads."""

from collections.abc import Iterable, Mapping, Sequence

from orrl.desk.day.state import DeskDay
from orrl.files import spreadsheet_csv

LOG_COLUMNS = (
    "case",
    "room",
    "group",
    "surgeon",
    "urgency",
    "requested",
    "booked_start",
    "booked_minutes",
    "start",
    "end",
)


def case_log(days: Iterable[DeskDay], names: Mapping[str, str] | None = None) -> str:
    """A case starts at its wheels-in if that was entered, and else with its setup.

    `names` are the surgeons', by their pseudonyms.
    """
    rows: dict[object, Sequence[object]] = {}
    for day in days:
        for case in sorted(day.cases.values(), key=lambda case: (case.started or 0, case.room)):
            if case.started is None or case.finished is None:
                continue
            minutes = [case.due, case.started, case.finished]
            if case.in_room is not None:
                minutes[:2] = case.due_in_room or case.due, case.in_room
            instants = [day.clock.instant(minute) for minute in minutes]
            # The wall clock alone would give a wrong length, across a change of summer time.
            if len({instant.utcoffset() for instant in instants}) == 1:
                instants = [instant.replace(tzinfo=None) for instant in instants]
            due, start, end = (instant.isoformat(" ", "minutes") for instant in instants)
            row = (
                case.visit.name,
                day.room_names[case.room],
                case.type_name,
                (names or {}).get(surgeon := day.surgeon_name(case.surgeon) or "", surgeon),
                case.urgency,
                *(("", due) if case.is_listed else (due, "")),
                case.booked_minutes,
                start,
                end,
            )
            # A patient who waited for a bed over a handover is on two days.
            rows.setdefault((case.visit.name, start), row)
    return spreadsheet_csv([LOG_COLUMNS, *rows.values()])
