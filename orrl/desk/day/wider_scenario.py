"""A scenario, widened for one day by whatever that day's records name and the scenario lacks.

That may be a surgeon who has been renamed since, a visiting one, an emergency in a suite that has
no such type, or a case that is more urgent than its type.
"""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from orrl.calibration.fit.scenario_file import TARGETS, UNSERVED_SHARE, WAIT_COST
from orrl.desk.history.events import Entry
from orrl.desk.history.visit import Visit
from orrl.scenario import URGENCIES, Scenario
from orrl.scenario.sections import CaseType, Room, Surgeon

MOST_ADDED_TYPES = 64
_NEVER_DRAWN = {"cases_a_day": 0, "arrivals_per_hour": 0.0, "batch": None, "in_log": None}


class Additions(NamedTuple):
    rooms: tuple[str, ...] = ()
    surgeons: tuple[str, ...] = ()
    types: tuple[tuple[str, bool], ...] = ()  # each with whether it came on a list
    variants: tuple[tuple[str, str], ...] = ()  # a type, and an urgency that a case of it has had


def variant_name(type_name: str, urgency: str) -> str:
    return f"{type_name} ({urgency})"


def stand_ins(scenario: Scenario) -> list[str]:
    """The urgencies for which the scenario has no type. An event may give one as its type."""
    had = {kind.urgency for kind in scenario.types.values()} | set(scenario.types)
    return [urgency for urgency in URGENCIES[1:] if urgency not in had]


def additions_for(
    scenario: Scenario, visits: Iterable[Visit], entries: Iterable[Entry]
) -> Additions:
    """For all that the visits have ever been, and the rooms and surgeons of the other entries."""
    named: dict[str, dict[Any, bool]] = {"room": {}, "surgeon": {}, "type": {}}
    variants = set()
    for visit in visits:
        for fact, name, is_booked in visit.names:
            named[fact][name] = named[fact].get(name, False) or is_booked
        variants |= visit.kinds
    for said in (vars(entry.event) for entry in entries if "case" not in vars(entry.event)):
        named["room"][said.get("room")] = named["surgeon"][said.get("surgeon")] = False
    own_rooms, types = scenario.room_table, scenario.types
    return Additions(
        tuple(name for name in named["room"] if name and name not in own_rooms),
        tuple(name for name in named["surgeon"] if name and name not in scenario.surgeons),
        tuple(item for item in named["type"].items() if item[0] not in types),
        tuple(sorted((k, u) for k, u in variants if k not in types or types[k].urgency != u)),
    )


def usual_urgency(scenarios: Sequence[Scenario], name: str, was_listed: bool) -> str:
    """Of a type, by the first of the scenarios that has it, or else by its name."""
    if source := next((one for one in scenarios if name in one.types), None):
        return source.types[name].urgency
    if name in URGENCIES:
        return name
    return "elective" if was_listed else "emergency" if "emerg" in name.lower() else "urgent"


def widened(
    scenario: Scenario, additions: Additions, current: Scenario, earlier: Iterable[Scenario] = ()
) -> Scenario:
    """Each addition is copied from the `current` scenario or an `earlier` one, or is made up."""
    if additions == Additions():
        return scenario
    sources = [current, *earlier]
    types, rooms = dict(scenario.types), dict(scenario.room_table)
    # A room that the suite no longer has keeps what it did, and is offered nothing more.
    rooms |= {name: current.room_table.get(name, Room(types=())) for name in additions.rooms}

    def admit(name: str, kind: CaseType, like: str | None, source: Scenario) -> None:
        needs = tuple(need for need in kind.needs if need in scenario.resources)
        types[name] = kind.model_copy(update={**_NEVER_DRAWN, "needs": needs})
        names = source.room_names
        took = {names[n] for n in source.rooms_for(like)} & set(rooms) if like else set()
        for room_name in took or scenario.room_names:
            if (taken := rooms[room_name].types) is not None:
                rooms[room_name] = rooms[room_name].model_copy(update={"types": (*taken, name)})

    for name, was_listed in additions.types:
        if source := next((one for one in sources if name in one.types), None):
            admit(name, source.types[name], name, source)
        else:
            admit(name, _made_up(scenario, usual_urgency((), name, was_listed)), None, scenario)
    wider = scenario.model_copy(update={"types": types, "rooms": rooms})
    for name, urgency in additions.variants:
        if types[name].urgency != urgency:
            kind = _at_urgency(scenario, types[name], urgency)
            admit(variant_name(name, urgency), kind, name, wider)
    if isinstance(scenario.rooms, int) and not additions.rooms:
        wider = wider.model_copy(update={"rooms": scenario.rooms})
    surgeons = scenario.surgeons | dict.fromkeys(additions.surgeons, Surgeon())
    return wider.model_copy(update={"surgeons": surgeons})


def _made_up(scenario: Scenario, urgency: str) -> CaseType:
    """It takes the length of the scenario's median type, when they are ranked by length."""
    kinds = sorted(scenario.types.values(), key=lambda kind: kind.duration.mean)
    usual = kinds[len(kinds) // 2].model_copy(update={"needs": (), "setup_minutes_after": {}})
    return _at_urgency(scenario, usual, urgency)


def _at_urgency(scenario: Scenario, kind: CaseType, urgency: str) -> CaseType:
    """With the costs of the scenario's own cases of that urgency, or else calibration's."""
    level = URGENCIES.index(urgency)
    if like := next((one for one in scenario.types.values() if one.urgency == urgency), None):
        costs = like.wait_cost_per_hour_squared, like.unserved_cost, like.force_after_minutes
    else:
        limit = None if getattr(scenario.targets, urgency) else TARGETS.get(urgency, [None])[-1]
        costs = WAIT_COST[level], kind.utility * UNSERVED_SHARE[level], limit
    keys = "wait_cost_per_hour_squared", "unserved_cost", "force_after_minutes"
    changes = dict(zip(keys, costs, strict=True)) | {"urgency": urgency, "cancel_chance": 0}
    return kind.model_copy(update=changes)
