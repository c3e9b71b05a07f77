"""The emergencies that will miss their target: what is in each one's way, and what would help."""

import math
from typing import NamedTuple

from orrl.desk.advice import reasons
from orrl.desk.advice.picture import Picture
from orrl.desk.advice.remedies import Trouble
from orrl.desk.day.case import Case
from orrl.scenario.fields import room_title


class _Help(NamedTuple):
    text: str
    action: str | None = None
    event: dict[str, object] | None = None


def _another_room(picture: Picture, case: Case, usual: list[int]) -> _Help:
    day = picture.day
    for room in (room for room in usual if room in day.closed):
        name = day.room_names[room]
        event: dict[str, object] = {"kind": "room_reopened", "room": name}
        return _Help(
            f"{room_title(name)} could take it if it were open.",
            f"Reopen {room_title(name)}",
            event,
        )
    for room in (room for room in usual if room not in picture.advice.free_rooms):
        if not day.occupant(room):
            name = day.room_names[room]
            text = f"{room_title(name)} is empty, and could take it if a team can come now."
            event = {"kind": "started", "case": case.name, "room": name, "anyway": True}
            return _Help(text, f"Start {case.name} in {room_title(name)}", event)
    for room in (room for room in picture.advice.free_rooms if room not in usual):
        name = day.room_names[room]
        text = f"{room_title(name)} is free, though it does not usually take such a case."
        event = {"kind": "moved", "case": case.name, "room": name, "anyway": True}
        return _Help(text, f"Send {case.name} to {room_title(name)}", event)
    if blocked := next(
        (c for r in usual if (c := day.occupant(r)) and c.status == "blocked"), None
    ):
        return _Help(
            f"A bed for {blocked.name} would free {room_title(day.room_names[blocked.room])}."
        )
    return _Help("Only an extra room and team, or an earlier finish, would help.")


def _in_its_way(picture: Picture, case: Case) -> tuple[str, _Help]:
    day, advice, named = picture.day, picture.advice, {"case": case.name}
    usual = [room for room in range(len(day.room_names)) if day.takes(room, case)]
    free = [room_title(day.room_names[room]) for room in advice.free_rooms if room in usual]
    if there := next(
        (made.room for made in advice.choices.values() if made.case == case.name), None
    ):
        return "Nothing is in its way", _Help(f"Start it now in {room_title(there)}.")
    if case.is_held(advice.now):
        event: dict[str, object] = {"kind": "released", **named}
        return "It is on hold", _Help(
            "Release it when the patient is ready.", f"Release {case.name}", event
        )
    if why := reasons.surgeon_s_obstacle(advice.live, case):
        event = {"kind": "described", "cleared": ["surgeon"], **named}
        when = f"now in {free[0]}" if free else "in the first room that is free"
        busy = next((c for c in advice.live.running if c.surgeon == case.surgeon), None)
        why += f" until about {day.clock.text(picture.ends[busy])}" if busy else ""
        return why, _Help(
            f"Another surgeon could start it {when}.", "Plan for another surgeon", event
        )
    if need := reasons.lacking(day, case):
        return f"No {need} is free", _Help(f"Another {need} would let it start sooner.")
    if free and case.room_is_fixed:
        why = f"It is pinned in {room_title(day.room_names[case.planned_room])}"
        return why, _Help(
            f"{free[0]} is free.", f"Unpin {case.name}", {"kind": "unpinned", **named}
        )
    why = "A case that has waited longer goes first" if free else "No room that takes it is free"
    if case in picture.starts and (name := picture.cases[case].room):
        time = day.clock.text(picture.starts[case])
        why += f", and it should get {room_title(name)} at about {time}"
    return why, _another_room(picture, case, usual)


def late_emergencies(picture: Picture) -> list[Trouble]:
    """The longest wait first. Without a target, those that will probably not start at all."""
    day, target, found = picture.day, picture.day.scenario.targets.emergency, []
    waiting = (c for c in day.cases.values() if c.status == "waiting" and c.urgency == "emergency")
    for case in sorted(waiting, key=lambda case: case.due - picture.starts.get(case, math.inf)):
        if case not in picture.starts or not picture.is_likely(case):
            outlook = "has no start in sight"
        elif target and (wait := picture.starts[case] - case.due) > target.minutes:
            outlook = f"is expected to wait {wait:.0f} minutes for a room"
        else:
            continue
        against = f", against a target of {target.minutes:g} minutes" if target else ""
        why, help = _in_its_way(picture, case)
        found.append(
            Trouble(
                kind="emergency",
                room=None,
                case=case.name,
                text=f"Emergency {case.name} {outlook}{against}. {why}.",
                effect=help.text,
                action=help.action,
                event=help.event,
            )
        )
    return found
