"""Why a room is told what it is told. Each sentence is read off the decision itself."""

import math

import numpy as np

from orrl.desk.advice.live import Live
from orrl.desk.advice.position import Position
from orrl.desk.day.case import Case
from orrl.desk.day.lists import pinned_ahead
from orrl.desk.day.state import DeskDay
from orrl.policies import LearnedPolicy, Policy
from orrl.policies.cards.card import Card
from orrl.policies.look_ahead import LookAhead
from orrl.policies.rolling import Rolling
from orrl.sim import Simulator


def forced(day: DeskDay, case: Case, now: float) -> str:
    name = day.type_names[case.type]
    limit = day.scenario.force_after_minutes(name)
    if not limit:
        return f"Guardrail: a case of type {name} takes the first room that can do it."
    waited = max(limit, now - case.due)
    return f"Guardrail: it has waited {waited:.0f} minutes, and the limit for {name} is {limit:g}."


def _top_two(policy: Policy, simulator: Simulator) -> tuple[int, int, str]:
    """The policy's best two choices, and the margin in words.

    -1 is to wait. The two are equal if it has only one choice.
    """
    if isinstance(policy, LookAhead):
        (made,) = policy.decide(simulator)
        margin = f" ({made.gain:+.1f} in reward, over {made.futures} futures)"
        if made.gain <= 0:
            margin = f" (no other choice was clearly better over {made.futures} futures)"
        return made.case, made.rival, margin
    if isinstance(policy, LearnedPolicy | Card):
        (logits,), choices, _ = policy.weigh(simulator)
        weights = np.exp(logits - logits.max())
        actions = np.argsort(-logits, kind="stable")[: min(2, choices.masks.sum())][[0, -1]]
        first, second = (choices.case_of(simulator, 0, action) for action in actions)
        if isinstance(policy, Card):
            return first, second, " ({:z.1f} points against {:z.1f})".format(*logits[actions])
        ours, theirs = 100 * weights[actions] / weights.sum()
        return first, second, f" ({ours:.0f}% against {theirs:.0f}%)"
    first = second = int(policy.pick(simulator)[0])
    if first >= 0:
        offer, action = simulator.state.offer, 1 + simulator.days.cases["type"][0, first]
        kept, offer[0, action] = offer[0, action], -1
        second = int(policy.pick(simulator)[0])
        offer[0, action] = kept
    return first, second, ""


def differences(day: DeskDay, room: int, case: Case, other: Case) -> list[str]:
    scenario, pair = day.scenario, (case, other)
    ours, theirs = (scenario.types[day.type_names[c.type]] for c in pair)
    setups = [day.setup_slots(c, room) for c in pair]
    saved = (setups[1] - setups[0]) * scenario.day.slot_minutes
    length = case.expected_minutes or case.booked_minutes or ours.duration.mean
    longer = length - (other.expected_minutes or other.booked_minutes or theirs.duration.mean)
    sooner = (other.due_in_room or other.due) - (case.due_in_room or case.due)
    facts = [
        ours.urgency != theirs.urgency and f"is {ours.urgency}, not {theirs.urgency}",
        case.planned_room == room != other.planned_room and "is on this room's own list",
        sooner > 0 and f"was due {sooner:.0f} minutes sooner",
        saved > 0 and f"needs {saved:g} minutes less setup",
        abs(longer) >= 15
        and f"is {abs(longer):.0f} minutes {'longer' if longer > 0 else 'shorter'}",
    ]
    return [fact for fact in facts if fact][:2]


def compared(
    policy: Policy, position: Position, simulator: Simulator, room: int
) -> tuple[Case | None, str]:
    """The policy's choice, and why."""
    if isinstance(policy, Rolling):
        case, plan = position.case_in(policy.pick(simulator)[0]), "The plan for the rest of the day"
        return case, f"{plan} {'starts it here now' if case else 'leaves this room free for now'}."
    first, second, margin = _top_two(policy, simulator)
    case, other, day = position.case_in(first), position.case_in(second), position.live.day
    who = "The policy" if isinstance(policy, LearnedPolicy) else f"The rule {policy.name}"
    who = "Look-ahead" if isinstance(policy, LookAhead) else who
    who = "The card" if isinstance(policy, Card) else who
    if case is other:
        idle = f"{who} starts none of the cases that could start here now."
        return case, "It is first on this room's list, and it is due." if case else idle
    if case is None:
        again = f"It looks again in {day.scenario.day.slot_minutes:g} minutes."
        preference = f"{who} prefers a free room to starting {other and other.name}{margin}."
        return case, f"{preference} {again}"
    if other is None:
        return case, f"{who} prefers it to the next best, which is to wait{margin}."
    facts = " and ".join(differences(day, room, case, other))
    preference = f"{who} prefers it to {other.name}{margin}."
    return case, f"{preference} It {facts}." if facts else preference


def _until(day: DeskDay, minute: float) -> str:
    return "" if minute == math.inf else f" until {day.clock.text(minute)}"


def _operating(day: DeskDay, besides: int) -> list[Case]:
    others = (day.occupant(room) for room in range(len(day.in_room)) if room != besides)
    return [case for case in others if case and case.finished is None]


def lacking(day: DeskDay, case: Case, room: int = -1) -> str | None:
    """A resource that it needs, and of which other rooms are using every unit."""
    scenario, running = day.scenario, _operating(day, room)
    for need in scenario.types[day.type_names[case.type]].needs:
        users = sum(need in scenario.types[day.type_names[c.type]].needs for c in running)
        if users >= scenario.resources[need]:
            return need
    return None


def surgeon_s_obstacle(live: Live, case: Case, room: int = -1) -> str | None:
    if case.surgeon < 0:
        return None
    day, name = live.day, live.day.surgeon_names[case.surgeon]
    if other := next((c for c in _operating(day, room) if c.surgeon == case.surgeon), None):
        return f"{name} is operating in room {day.room_names[other.room]}"
    if (back := day.away.get(case.surgeon, live.now)) > live.now:
        return f"{name} is away{_until(day, back)}"
    if ends := live.suite.surgeon_calendar.break_ends(case.surgeon, live.slot):
        return f"{name} has a break{_until(day, day.clock.minute(ends))}"
    return None


def objection(live: Live, case: Case, room: int) -> str | None:
    """What in the scenario, or in the day's entries, forbids this start now."""
    day = live.day
    if not day.takes(room, case):
        return f"room {day.room_names[room]} does not take {case.type_name}"
    if case.room_is_fixed and room != case.planned_room:
        return f"it is fixed to room {day.room_names[case.planned_room]}"
    if case.held_until and case.is_held(live.now):
        return f"it is on hold{_until(day, case.held_until)}"
    if ends := live.suite.room_calendar.break_ends(room, live.slot):
        return f"room {day.room_names[room]} has a break{_until(day, day.clock.minute(ends))}"
    need = lacking(day, case, room)
    return surgeon_s_obstacle(live, case, room) or (need and f"no {need} is free")


def no_choice(live: Live, room: int, taken: dict[str, str]) -> str:
    """Says what holds up the room's own next case. `taken` are those advised for other rooms."""
    day = live.day
    listed = [c for c in day.cases.values() if c.planned_room == room and c.status == "waiting"]
    if not listed:
        for name, elsewhere in taken.items():
            if not objection(live, day.cases[name], room):
                return f"It could take {name}, but that is recommended for {elsewhere}."
        return "No waiting case can start here now."
    case = min(listed, key=lambda case: case.due)
    if case.name in taken:
        why = f"it is recommended for {taken[case.name]}"
    elif day.clock.slot(case.ready) > live.slot and not case.is_held(live.now):
        why = f"the patient is not ready until {day.clock.text(case.ready)}"
    else:
        otherwise = "its surgeon or equipment is off duty or needed elsewhere"
        why = objection(live, case, room) or otherwise
    is_pinned = any(case in pinned_ahead(day, other, room, live.now) for other in listed)
    return f"Next on its list is {case.name}, but {why}.{' A pin keeps it first.' * is_pinned}"
