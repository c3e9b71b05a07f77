"""Which case each row of a revised list is, if the file has no references.

A row's number says nothing, since rows come and go. Rows are told apart by what they say of the
operation. Among rows that say the same, an entry by hand is never left to a guess.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from itertools import count

from orrl.caselog.lists.daylist import DayList
from orrl.desk.day.case import Case
from orrl.desk.day.state import DeskDay
from orrl.desk.history.events import one_line
from orrl.desk.history.page import LIST
from orrl.scenario import ListedCase


def _is_in_its_place(day: DeskDay, listed: DayList, case: Case, row: ListedCase) -> bool:
    room, slot = max(row.room, row.booked_room), row.start if row.start >= 0 else row.booked_slot
    booked = case.booked_start if row.start >= 0 else case.booked_in_room or case.booked_start
    is_on_time = (
        slot is None or abs(day.clock.minute(slot) - (booked or 0)) < day.scenario.day.slot_minutes
    )
    return is_on_time and (
        room < 0 or listed.scenario.room_names[room] == day.room_name(case.booked_room)
    )


def with_names(listed: DayList, cases: Mapping[str, Case], day: DeskDay) -> list[str]:
    """Give the rows their cases' names. Gives the cases that cannot be told, whose rows go."""
    scenario, known, rows = listed.scenario, defaultdict(list), defaultdict(list)
    for case in cases.values():
        if (said := case.visit.bookings[LIST]) and not case.is_taken_off:
            known[tuple(map(said.get, ("type", "surgeon", "procedure", "booked_minutes")))].append(
                case
            )
    for row in listed.cases:
        surgeon, procedure = [*scenario.surgeons, None][row.surgeon], listed.procedures[row.label]
        rows[
            list(scenario.types)[row.type], surgeon, one_line(procedure) or None, row.booked_minutes
        ].append(row)
    unused = (str(number) for number in count(1) if str(number) not in day.cases)
    names, unclear = dict[str, str](), list[str]()
    for key, alike in rows.items():
        left, others = sorted(known[key], key=lambda case: case.booked_start or 0), []
        for row in alike:
            if same := next((c for c in left if _is_in_its_place(day, listed, c, row)), None):
                names[row.label] = left.pop(left.index(same)).name
            else:
                others.append(row)
        is_touched = any(word.source != LIST for case in known[key] for word in case.visit.words)
        if is_touched and (left or others) and max(len(alike), len(known[key])) > 1:
            unclear += [case.name for case in known[key]]
            surplus = others[: max(0, len(alike) - len(known[key]))]
            names = {label: name for label, name in names.items() if name not in unclear}
            left, others = [], surplus
        names |= {row.label: left.pop(0).name if left else next(unused) for row in others}
    listed.cases = [
        replace(row, label=names[row.label]) for row in listed.cases if row.label in names
    ]
    listed.procedures = {name: listed.procedures[label] for label, name in names.items()}
    listed.urgencies = {
        names[label]: level for label, level in listed.urgencies.items() if label in names
    }
    return unclear
