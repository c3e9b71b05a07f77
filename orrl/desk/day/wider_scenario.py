"""A scenario, widened for one day by whatever that day's log names and the scenario lacks.

That may be a surgeon who has been renamed since, a visiting one, an emergency in a suite that has
no such type, or a case that is more urgent than its type.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from orrl.calibration.fit.scenario_file import TARGETS, UNSERVED_SHARE, WAIT_COST
from orrl.desk.day.events import Entry, standing
from orrl.errors import InputError
from orrl.scenario import URGENCIES, Scenario
from orrl.scenario.sections import CaseType, Room, Surgeon

MOST_ADDED_TYPES = 64
_NEVER_DRAWN = {"cases_a_day": 0, "arrivals_per_hour": 0.0, "batch": None, "in_log": None}


class _Labels(NamedTuple):
    """Every type and urgency that entries have given one case."""

    types: frozenset[str] = frozenset()
    urgencies: frozenset[str] = frozenset()
    arrived_without_urgency: bool = False


@dataclass(frozen=True)
class Additions:
    rooms: tuple[str, ...] = ()
    surgeons: tuple[str, ...] = ()
    types: tuple[tuple[str, bool], ...] = ()  # each with whether it came on a list
    variants: tuple[tuple[str, str], ...] = ()  # a type, and an urgency that a case of it has had
    labels: Mapping[str, _Labels] = field(default_factory=dict, compare=False)  # by case


def variant_name(type_name: str, urgency: str) -> str:
    return f"{type_name} ({urgency})"


def stand_ins(scenario: Scenario) -> list[str]:
    """The urgencies for which the scenario has no type. An event may give one as its type."""
    had = {kind.urgency for kind in scenario.types.values()} | set(scenario.types)
    return [urgency for urgency in URGENCIES[1:] if urgency not in had]


def additions_for(
    scenario: Scenario, entries: Sequence[Entry], earlier: Additions | None = None
) -> Additions:
    """`earlier` are those of the entries before these, none of which these may undo."""
    had, times = earlier or Additions(), standing(entries)
    rooms: dict[Any, None] = dict.fromkeys(had.rooms)
    surgeons: dict[Any, None] = dict.fromkeys(had.surgeons)
    types, variants, labels = dict(had.types), set(had.variants), dict(had.labels)
    for event in (entry.event for entry in entries if entry.number in times):
        for part in getattr(event, "cases", None) or (event,):
            said = part.__dict__
            rooms[said.get("room")] = surgeons[said.get("surgeon")] = None
            kind, urgency = said.get("type"), said.get("urgency")
            if kind:
                types[kind] = types.get(kind, False) or event.kind != "arrived"
            if kind or urgency:
                old = labels.get(said["case"], _Labels())
                labels[said["case"]] = new = _Labels(
                    old.types | {kind} if kind else old.types,
                    old.urgencies | {urgency} if urgency else old.urgencies,
                    old.arrived_without_urgency or (event.kind == "arrived" and not urgency),
                )
                variants.update(_variants(scenario, new))
    own_rooms = scenario.room_table
    return Additions(
        tuple(name for name in rooms if name and name not in own_rooms),
        tuple(name for name in surgeons if name and name not in scenario.surgeons),
        tuple(item for item in types.items() if item[0] not in scenario.types),
        tuple(sorted(variants)),
        labels,
    )


def _variants(scenario: Scenario, labels: _Labels) -> list[tuple[str, str]]:
    urgencies = labels.urgencies
    if labels.arrived_without_urgency and len(labels.types) > 1:
        urgencies |= set(URGENCIES[1:])  # the feed has typed it too, and the higher urgency holds
    return [
        (kind, urgency)
        for urgency in urgencies
        for kind in labels.types
        if kind not in scenario.types or scenario.types[kind].urgency != urgency
    ]


def widened(
    scenario: Scenario, additions: Additions, current: Scenario, earlier: Iterable[Scenario] = ()
) -> Scenario:
    """Each addition is copied from the `current` scenario or an `earlier` one, or is made up."""
    if additions == Additions():
        return scenario
    if len(additions.types) + len(additions.variants) > MOST_ADDED_TYPES:
        raise InputError(f"A day is limited to {MOST_ADDED_TYPES} types beside the scenario's own.")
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
            admit(name, _made_up(scenario, _likely_urgency(name, was_listed)), None, scenario)
    wider = scenario.model_copy(update={"types": types, "rooms": rooms})
    for name, urgency in additions.variants:
        if types[name].urgency != urgency:
            kind = _at_urgency(scenario, types[name], urgency)
            admit(variant_name(name, urgency), kind, name, wider)
    if isinstance(scenario.rooms, int) and not additions.rooms:
        wider = wider.model_copy(update={"rooms": scenario.rooms})
    surgeons = scenario.surgeons | dict.fromkeys(additions.surgeons, Surgeon())
    return wider.model_copy(update={"surgeons": surgeons})


def _likely_urgency(name: str, was_listed: bool) -> str:
    if name in URGENCIES:
        return name
    return "elective" if was_listed else "emergency" if "emerg" in name.lower() else "urgent"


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
