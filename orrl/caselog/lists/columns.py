"""The columns of a day's list. It is read as a log is, but what really happened is never used."""

from collections.abc import Mapping
from typing import NamedTuple

from orrl.caselog.tables.columns import Chooser
from orrl.caselog.tables.questions import Question, either, which_column
from orrl.caselog.tables.table import Table, simplified
from orrl.caselog.tables.vocabulary import ACTUAL_ROLES, LOOSELY, is_actual, rank, urgency_of
from orrl.errors import InputError
from orrl.scenario import Scenario
from orrl.scenario.provenance import LogReading

# The headings of a list that is written for orrl. Only in such a list can a room or start be fixed.
OWN_HEADINGS = {
    "case": "case caseid caseref casereference caseno casenumber reference ref id",
    "group": "type casetype",
    "surgeon": "surgeon surgeonid consultant",
    "booked_minutes": "bookedminutes booked bookedmin bookedmins bookedtime bookedtimemin "
    "bookedhours minutes duration durationmin durationminutes",
    "fixed_room": "room fixedroom theatre or",
    "fixed_start": "start fixedstart starttime",
}
_PLAIN_START = rank("start", "start")
_PLAIN_TIME = ("time", "zeit", "uhrzeit", "heure")
_BOOKING_MADE = ("booked", "bookedon", "booking", "bookingtime", "bookingdatetime")


class ListColumns(NamedTuple):
    chosen: dict[str, str]  # by role: those of a log, and fixed_room and fixed_start
    is_own: bool  # whether the list is written for orrl, and is no export
    actual: list[str]
    unused: list[str]


def _own_columns(table: Table, scenario: Scenario) -> dict[str, str]:
    """None of them, unless the list has a case and a type, and its types are no urgencies."""
    found = {
        role: [n for n in table.cells if simplified(n.removesuffix(" (2)")) in headings.split()]
        for role, headings in OWN_HEADINGS.items()
    }
    if not (found["case"] and found["group"]):
        return {}
    kinds = table.cells[found["group"][0]].dropna().unique()
    types = {simplified(name) for name in scenario.types}
    has_service = any(rank("group", n) == 0 and n not in found["group"] for n in table.cells)
    is_typed = all(simplified(kind) in types for kind in kinds)
    if not is_typed and (all(map(urgency_of, kinds)) or (has_service and not scenario.log)):
        return {}
    for role, names in found.items():
        if len(names) > 1:
            raise InputError(
                f"{table.path}: the columns '{names[0]}' and '{names[1]}' could both be the "
                f"{role.removeprefix('fixed_').replace('group', 'type')}. Remove or rename one."
            )
    return {role: names[0] for role, names in found.items() if names}


def _actual(table: Table, log: LogReading, wanted: Mapping[str, str]) -> set[str]:
    """A plain Start or Duration is a booking, unless the log or a neighbour shows otherwise."""
    was_actual = {
        simplified(n) for n in (*log.actual_columns, *map(log.columns.get, ACTUAL_ROLES)) if n
    }
    if "setup_minutes" in table.cells:  # a plan that orrl wrote
        was_actual = set()
    was_actual |= {simplified(wanted[role]) for role in ACTUAL_ROLES if role in wanted}
    return {
        name
        for name in table.cells
        if simplified(name) in was_actual
        or is_actual(name)
        or any(rank(role, name) not in (None, _PLAIN_START) for role in ("start", "end"))
    }


def _known_beforehand(columns: Mapping[str, str]) -> dict[str, str]:
    return {r: name for r, name in columns.items() if r not in (*ACTUAL_ROLES, "requested")}


def list_columns(table: Table, scenario: Scenario, flags: Mapping[str, str]) -> ListColumns:
    log = scenario.log or LogReading()
    wanted = {{"type": "group"}.get(role, role): name for role, name in flags.items()}
    actual = _actual(table, log, wanted)
    taken = {simplified(name) for name in wanted.values()}
    own = {} if "group" in wanted else _own_columns(table, scenario)
    logged = log.found_columns | log.columns
    if own and logged.get("group") in table.cells and logged["group"] != own["group"]:
        own = {}
    kept = {r: n for r, n in own.items() if n not in actual and simplified(n) not in taken}
    fixed: dict[str, str] = {r: kept.pop(r) for r in ("fixed_room", "fixed_start") if r in kept}
    remembered = logged | kept | ({"urgency": ""} if own else {})
    remembered = {role: name for role, name in remembered.items() if name not in fixed.values()}
    chooser = Chooser(table, _known_beforehand(wanted), _known_beforehand(remembered))
    chooser.barred = actual | set(fixed.values())
    if any(rank("start", n) == _PLAIN_START and n not in actual for n in table.cells):
        # Beside a start, these say when the booking was made.
        chooser.barred |= {n for n in table.cells if simplified(n) in _BOOKING_MADE}
    if own:  # whose other columns are notes, unless their headings leave no doubt
        chooser.loosest = dict.fromkeys(("room", "surgeon"), 0) | {"date": LOOSELY - 1}
    for role in ("not_before", "finish_by", "booked_start", "booked_minutes", "booked_end", "date"):
        chooser.by_name(role)
    if not actual or own:
        _take_plain_times_as_booked(chooser, fixed)
    chooser.urgency()
    chooser.labels()
    chooser.status()
    chosen = chooser.columns.chosen | fixed
    if "booked_room" in chosen and "room" in chosen:
        actual.add(chosen.pop("room"))
    if "group" not in chosen and _needs_a_service(scenario):
        if "procedure" not in chosen or logged.get("group"):
            raise _which_service(chooser)
        chosen["group"] = chosen["procedure"]  # as in a log with a handful of them
    used = set(chosen.values())
    return ListColumns(
        chosen,
        bool(own),
        [name for name in table.cells if name in actual - used],
        [name for name in table.cells if name not in actual | used],
    )


def _take_plain_times_as_booked(chooser: Chooser, fixed: Mapping[str, str]) -> None:
    if "fixed_start" not in fixed:
        times = {name: 0.0 for name in chooser.able("clock") if simplified(name) in _PLAIN_TIME}
        chooser.by_name("booked_start", _clocks(chooser, "start") or times)
    chooser.by_name("booked_minutes", chooser.ranked("duration"))
    if chooser.chosen.get("booked_start"):
        chooser.by_name("booked_end", _clocks(chooser, "end"))


def _clocks(chooser: Chooser, role: str) -> dict[str, float]:
    return {n: place for n, place in chooser.ranked(role).items() if chooser.holds(n, "clock")}


def _needs_a_service(scenario: Scenario) -> bool:
    electives = [kind for kind in scenario.types.values() if kind.urgency == "elective"]
    return any(not kind.in_log or kind.in_log.groups for kind in electives)


def _which_service(chooser: Chooser) -> Question:
    names, cells = chooser.label_columns(), chooser.table.cells
    return Question(
        f"{chooser.table.path}: it needs a filled column for each case's type or service. It has: "
        f"{', '.join(cells.columns[:60])}. Add {either('group', names)}.",
        [which_column(cells, "group", names)],
    )
