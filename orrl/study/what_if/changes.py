"""Changes to a suite that a manager asks about, as edited scenarios."""

from itertools import product
from pathlib import Path
from typing import Any

from orrl.errors import InputError, suggestion
from orrl.scenario import Scenario, load_scenario
from orrl.scenario.dated import pattern_of
from orrl.scenario.fields import room_title, validated
from orrl.scenario.sections import Room


class _Edit:
    """Its `keys` are the base's, with every room's hours spelt out."""

    def __init__(self, base: Scenario, flag: str) -> None:
        self._flag = flag
        self.keys: dict[str, Any] = base.with_steady_demand().model_dump() | {"plan": None}
        self.keys["rooms"] = self.rooms = {
            name: room.model_dump() | {"closes": base.clock(closes)}
            for (name, room), (_, closes) in zip(
                base.room_table.items(), base.room_hours, strict=True
            )
        }

    def room_called(self, given: str) -> str:
        found = [
            n for n in self.rooms if given.casefold() in (n.casefold(), room_title(n).casefold())
        ]
        if not found:
            raise InputError(
                f"{self._flag}: there is no such room. {suggestion(given, self.rooms)}"
            )
        return given if given in found else found[0]

    def scenario(self, name: str) -> Scenario:
        return validated(Scenario, self.keys | {"name": name[:200]}, self._flag)


def with_demand(base: Scenario, factor: float) -> Scenario:
    edit = _Edit(base, f"--demand {factor:g}")
    if not 0.1 <= factor <= 3:
        raise InputError(
            f"--demand {factor:g}: give a factor from 0.1 to 3, as in 1.1 for 10% more."
        )
    edit.keys["lists"] = edit.keys["lists"] or {}
    for kind in edit.keys["types"].values():
        rates = kind["arrivals_per_hour"]
        kind["cases_a_day"] *= factor
        kind["arrivals_per_hour"] = (
            {at: n * factor for at, n in rates.items()}
            if isinstance(rates, dict)
            else rates * factor
        )
        if batch := kind["batch"]:
            batch["chance_a_day"] = 1 - (1 - batch["chance_a_day"]) ** factor
    return edit.scenario(f"{abs(factor - 1):.0%} {'more' if factor >= 1 else 'less'} demand")


def closing_at(base: Scenario, clock: str) -> Scenario:
    """A room that takes no electives keeps its hours. Surgeons stay as long as their rooms."""
    flag = f"--closes {clock}"
    edit, clock = _Edit(base, flag), validated(Room, {"closes": clock}, flag).closes or ""
    closes = base.slots_between(None, clock)[1]
    listed = {
        r for n, kind in base.types.items() if kind.urgency == "elective" for r in base.rooms_for(n)
    }
    if any(base.room_hours[room][0] >= closes for room in listed) or closes * base.slot_hours > 20:
        raise InputError(f"{flag}: a room opens later than that. Give a time on the 24-hour clock.")
    edit.keys["day"]["length_minutes"] = max(closes, base.slots) * base.day.slot_minutes
    for place, room in enumerate(edit.rooms.values()):
        if place in (listed or range(base.room_count)):
            is_later = room["starts_until"] and base.room_starting_hours[place][1] > closes
            room |= {"closes": clock, "starts_until": room["starts_until"] if is_later else None}
    for surgeon, (_, ends) in zip(edit.keys["surgeons"].values(), base.surgeon_hours, strict=True):
        surgeon["ends"] = surgeon["ends"] and base.clock(max(ends, closes))
    return edit.scenario(f"Closing at {clock}")


def with_room_like(base: Scenario, given: str) -> Scenario:
    edit = _Edit(base, f"--add-room {given}")
    like = edit.room_called(given)
    name = next(n for k in range(2, 200) if (n := f"{room_title(like)} ({k})") not in edit.rooms)
    edit.rooms[name] = edit.rooms[like]
    if like in edit.keys["delays"]:
        edit.keys["delays"][name] = edit.keys["delays"][like]
    for day in edit.keys["weekdays"].values():
        day["shut"] += (name,) * (like in day["shut"])
    return edit.scenario(f"One more room like {room_title(like)}")


def with_emergency_room(base: Scenario, given: str) -> Scenario:
    edit = _Edit(base, f"--emergency-room {given}")
    name = edit.room_called(given)
    urgent = [n for n, kind in base.types.items() if kind.urgency != "elective"]
    if not any(base.types[n].arrivals_per_hour or base.types[n].batch for n in urgent):
        raise InputError(f"--emergency-room {given}: no urgent case ever arrives in '{base.name}'.")
    if only := [
        n
        for n in base.types
        if n not in urgent and base.rooms_for(n) == [base.room_names.index(name)]
    ]:
        raise InputError(
            f"--emergency-room {given}: it is the only room for {', '.join(only)}. Choose another "
            "room, or let another take those cases."
        )
    edit.rooms[name]["types"] = urgent
    for day in edit.keys["weekdays"].values():
        day["shut"] = [room for room in day["shut"] if room != name]
    return edit.scenario(f"{room_title(name)} kept for emergencies")


def edited(base: Scenario, given: str) -> Scenario:
    """An edited copy may still bear the base's name. Its file's then tells the two apart."""
    other = load_scenario(given)
    for name, day in product([n for n in other.types if n in base.types], other.weekdays):
        ours, theirs = ({*s.rooms_for(name)} - {*pattern_of(s, day).shut} for s in (base, other))
        if ours and not theirs:
            raise InputError(f"{given}: weekdays.{day}.shut: no room is left that may take {name}.")
    return other.model_copy(update={"name": Path(given).name}) if other.name == base.name else other
