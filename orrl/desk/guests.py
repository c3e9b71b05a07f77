"""A scenario, widened for one day by whatever that day's log names and the scenario lacks.

That may be a surgeon who has been renamed since, a visiting one, an emergency in a suite that has
no such type, or a case that is more urgent than its type.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from orrl.calibration.scenario_file import TARGETS, UNSERVED_SHARE, WAIT_COST
from orrl.desk.events import Entry, standing
from orrl.errors import InputError
from orrl.scenario import URGENCIES, Scenario
from orrl.scenario.sections import CaseType, Room, Surgeon

MOST_GUEST_TYPES = 64
_NEVER_DRAWN: dict[str, Any] = {
    "cases_a_day": 0,
    "arrivals_per_hour": 0.0,
    "batch": None,
    "in_log": None,
}


class Guests(NamedTuple):
    rooms: tuple[str, ...] = ()
    surgeons: tuple[str, ...] = ()
    types: tuple[tuple[str, bool], ...] = ()  # each with whether it came on a list
    variants: tuple[tuple[str, str], ...] = ()  # a type, and an urgency that a case of it has had


def variant_name(type_name: str, urgency: str) -> str:
    return f"{type_name} ({urgency})"


def stand_ins(scenario: Scenario) -> list[str]:
    """The urgencies that it has no type for. Each may be given as a type."""
    had = {kind.urgency for kind in scenario.types.values()} | set(scenario.types)
    return [urgency for urgency in URGENCIES[1:] if urgency not in had]


def guests_of(scenario: Scenario, entries: Sequence[Entry]) -> Guests:
    times, rooms, surgeons, types = standing(entries), {}, {}, dict[str, bool]()
    had_type, had_urgency, arrivals = defaultdict(set), defaultdict(set), []
    for event in (entry.event for entry in entries if entry.number in times):
        for part in getattr(event, "cases", None) or (event,):
            said = part.__dict__
            rooms[said.get("room")] = surgeons[said.get("surgeon")] = True
            if kind := said.get("type"):
                types[kind] = types.get(kind, False) or event.kind != "arrived"
                had_type[said["case"]].add(kind)
            if urgency := said.get("urgency"):
                had_urgency[said["case"]].add(urgency)
            elif event.kind == "arrived":
                arrivals.append(event.case)
    for case in arrivals:
        if len(had_type[case]) > 1:  # the feed has typed it too, and it keeps the higher urgency
            had_urgency[case].update(URGENCIES[1:])
    variants = {
        (kind, urgency)
        for case, urgencies in had_urgency.items()
        for kind in had_type[case]
        for urgency in urgencies
        if kind not in scenario.types or scenario.types[kind].urgency != urgency
    }
    own_rooms = scenario.room_table
    return Guests(
        tuple(name for name in rooms if name and name not in own_rooms),
        tuple(name for name in surgeons if name and name not in scenario.surgeons),
        tuple(item for item in types.items() if item[0] not in scenario.types),
        tuple(sorted(variants)),
    )


def with_guests(
    scenario: Scenario, guests: Guests, current: Scenario, earlier: Iterable[Scenario] = ()
) -> Scenario:
    """A guest is as the `current` scenario or an `earlier` one has it, or else is made up."""
    if guests == Guests():
        return scenario
    if len(guests.types) + len(guests.variants) > MOST_GUEST_TYPES:
        raise InputError(f"A day is limited to {MOST_GUEST_TYPES} types beside the scenario's own.")
    sources = [current, *earlier]
    types, rooms = dict(scenario.types), dict(scenario.room_table)
    # A room that the suite no longer has keeps what it did, and is offered nothing more.
    rooms |= {name: current.room_table.get(name, Room(types=())) for name in guests.rooms}

    def admit(name: str, kind: CaseType, like: str | None, source: Scenario) -> None:
        types[name] = kind.model_copy(
            update=_NEVER_DRAWN | {"needs": tuple(n for n in kind.needs if n in scenario.resources)}
        )
        names = source.room_names
        took = {names[n] for n in source.rooms_for(like)} & set(rooms) if like else set()
        for room_name in took or scenario.room_names:
            if (taken := rooms[room_name].types) is not None:
                rooms[room_name] = rooms[room_name].model_copy(update={"types": (*taken, name)})

    for name, was_listed in guests.types:
        if source := next((one for one in sources if name in one.types), None):
            admit(name, source.types[name], name, source)
        else:
            admit(name, _made_up(scenario, _likely_urgency(name, was_listed)), None, scenario)
    widened = scenario.model_copy(update={"types": types, "rooms": rooms})
    for name, urgency in guests.variants:
        if types[name].urgency != urgency:
            kind = _at_urgency(scenario, types[name], urgency)
            admit(variant_name(name, urgency), kind, name, widened)
    if isinstance(scenario.rooms, int) and not guests.rooms:
        widened = widened.model_copy(update={"rooms": scenario.rooms})
    surgeons = scenario.surgeons | dict.fromkeys(guests.surgeons, Surgeon())
    return widened.model_copy(update={"surgeons": surgeons})


def _likely_urgency(name: str, was_listed: bool) -> str:
    if name in URGENCIES:
        return name
    return "elective" if was_listed else "emergency" if "emerg" in name.lower() else "urgent"


def _made_up(scenario: Scenario, urgency: str) -> CaseType:
    """As long as the suite's middling type."""
    kinds = sorted(scenario.types.values(), key=lambda kind: kind.duration.mean)
    usual = kinds[len(kinds) // 2].model_copy(update={"needs": (), "setup_minutes_after": {}})
    return _at_urgency(scenario, usual, urgency)


def _at_urgency(scenario: Scenario, kind: CaseType, urgency: str) -> CaseType:
    """With the costs of the scenario's own cases of that urgency, or else calibration's."""
    level = URGENCIES.index(urgency)
    model = next((name for name, k in scenario.types.items() if k.urgency == urgency), None)
    if model:
        like = scenario.types[model]
        costs = like.wait_cost_per_hour_squared, like.unserved_cost, like.force_after_minutes
    else:
        limit = None if getattr(scenario.targets, urgency) else TARGETS.get(urgency, [None])[-1]
        costs = WAIT_COST[level], kind.utility * UNSERVED_SHARE[level], limit
    keys = "wait_cost_per_hour_squared", "unserved_cost", "force_after_minutes"
    changes = dict(zip(keys, costs, strict=True)) | {"urgency": urgency, "cancel_chance": 0}
    return kind.model_copy(update=changes)
