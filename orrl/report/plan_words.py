"""What a plan changes, saves and risks, in sentences for whoever books the list."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from orrl.measures.forecast import Forecast
from orrl.planning.timetable import Timetable
from orrl.planning.tomorrow import PlannedDay, Step
from orrl.policies.rules import AS_BOOKED
from orrl.report.money import Money
from orrl.scenario import Scenario
from orrl.scenario.costs import costs_in_words
from orrl.scenario.fields import room_title

AT_RISK = 0.2  # the chance of being put off at which a case is named
MOST_NAMED = 12


def room_name(scenario: Scenario, room: int) -> str:
    return room_title(scenario.room_names[room])


def _names(day: PlannedDay, cases: Sequence[int]) -> str:
    *others, last = (day.table.problem.listed[case].label for case in cases)
    return f"cases {', '.join(others)} and {last}" if others else f"case {last}"


def time_of(table: Timetable, case: int) -> int:
    """The slot to tell the patient. A room's first case is booked for its start."""
    spot = table.spots[case]
    return spot.start + spot.setup * (table.orders[spot.room][0] != case)


def _first_few(names: Sequence[str]) -> str:
    more = [f"and {len(names) - MOST_NAMED} more"] if len(names) > MOST_NAMED else []
    return ", ".join([*names[:MOST_NAMED], *more])


def _with_times(day: PlannedDay, cases: Sequence[int]) -> str:
    labels = [
        f"{day.table.problem.listed[n].label} at {day.scenario.clock(time_of(day.table, n))}"
        for n in cases
    ]
    return _first_few(labels)


def window(day: PlannedDay, case: int) -> str:
    listed = day.table.problem.listed[case]
    limits = ("wait until", listed.earliest), ("end by", listed.deadline)
    return ", ".join(f"{words} {day.scenario.clock(slot)}" for words, slot in limits if slot >= 0)


def changed_cases(day: PlannedDay) -> dict[int, int]:
    """Each case whose booking is not as it was, with the number of the change that settled it."""
    if not (day.came_booked and day.steps):
        return {}
    first, moved, found = day.steps[0].change.before, moved_cases(day), dict[int, int]()
    for number, (move, before, after, _) in enumerate((step.change for step in day.steps), 1):
        touched = (n for n in before.spots if time_of(before, n) != time_of(after, n))
        found |= dict.fromkeys((n for n in touched if n not in moved), number)
        found |= dict.fromkeys(move.cases + move.others if move else (), number)
    return {
        case: number
        for case, number in found.items()
        if case in moved or time_of(first, case) != time_of(day.table, case)
    }


def moved_cases(day: PlannedDay) -> set[int]:
    moves = [step.change.move for step in day.steps if step.change.move]
    return {case for move in moves for case in move.cases + move.others}


def _move(day: PlannedDay, cases: Sequence[int], home: int) -> str:
    """As the finished plan has it, so that it still holds after the later changes."""
    table, room = day.table, day.table.spots[cases[0]].room
    place, there = table.orders[room].index(cases[0]), room_name(day.scenario, room)
    where = f"after {_names(day, table.orders[room][place - 1 : place])}" if place else "first"
    at = " and ".join(day.scenario.clock(time_of(table, case)) for case in cases)
    if room == home:
        return f"In {there}, do {_names(day, cases)} {where}, at {at}."
    unstaffed = (
        ""
        if day.steps[0].change.before.orders[room]
        else " That room has no list: check that it is staffed."
    )
    return (
        f"Move {_names(day, cases)} from {room_name(day.scenario, home)} to {there}, {where}, at "
        f"{at}.{unstaffed}"
    )


def _action(day: PlannedDay, number: int, step: Step) -> str:
    move, before, _, is_required = step.change
    moved = [cases for cases in (move[1:] if move else ()) if cases]
    retimed = sorted(changed_cases(day).items(), key=lambda item: day.table.spots[item[0]])
    others = [n for n, by in retimed if by == number and n not in moved_cases(day)]
    lines = [_move(day, cases, before.spots[cases[0]].room) for cases in moved]
    if others:
        lead = (
            "That gives new times to" if move else "So that patients wait less, give later times to"
        )
        lines.append(f"{lead} {_with_times(day, others)}.")
    return " ".join([*lines, *["Its earliest start or its deadline requires this."] * is_required])


def _effect(
    scenario: Scenario, forecasts: tuple[Forecast, Forecast], money: Money | None = None
) -> str:
    minutes, (before, after), parts = (
        scenario.day.slot_minutes,
        (one.totals for one in forecasts),
        [],
    )
    if abs(saved := (before.overtime - after.overtime) * minutes) >= 1:
        worth = f" ({money.text(money.of(overtime_minutes=abs(saved)))})" if money else ""
        parts.append(
            f"{'saves' if saved > 0 else 'adds'} {abs(saved):.0f} minutes of overtime{worth}"
        )
    if abs(saved := before.put_off - after.put_off) >= 0.05:
        parts.append(f"puts off {abs(saved):.2f} {'fewer' if saved > 0 else 'more'} cases")
    if abs(saved := (before.lateness - after.lateness) * minutes) >= 1:
        parts.append(
            f"has patients wait {abs(saved):,.0f} minutes {'less' if saved > 0 else 'longer'} in "
            "all"
        )
    said = f"On average that {', and '.join(parts) or 'changes little'}."
    if math.isnan(before.emergency_wait + after.emergency_wait):
        return said
    is_alike = abs(before.emergency_wait - after.emergency_wait) * minutes < 0.1
    if is_alike and abs(before.emergencies_unstarted - after.emergencies_unstarted) < 0.0005:
        return f"{said} Emergencies fare the same."
    return (
        f"{said} An emergency then waits {after.emergency_wait * minutes:.1f} minutes (before: "
        f"{before.emergency_wait * minutes:.1f}), and {100 * after.emergencies_unstarted:.1f} "
        f"emergencies in 100 days go unserved (before: {100 * before.emergencies_unstarted:.1f})."
    )


def changes(day: PlannedDay, money: Money | None = None) -> list[str]:
    if day.keep == "order":
        return ["The list is forecast as it stands. No change was looked for."]
    if not day.steps:
        return [
            "No change to the booked list was found that is clearly worth making."
            if day.came_booked
            else "The solver's first plan stands. No other did clearly better on simulated days."
        ]
    in_all = _effect(day.scenario, (day.steps[0].before, day.forecast), money)
    if not day.came_booked:
        return [
            "The list came without booked rooms or times, so the whole plan is new. The solver's "
            f"first plan was adjusted to allow for surprises. {in_all}"
        ]
    lines = [
        f"{number}. {_action(day, number, step)} {_effect(day.scenario, step[1:], money)}"
        for number, step in enumerate(day.steps, 1)
    ]
    return [f"Make these {len(lines)} changes. {in_all}", *lines] if len(lines) > 1 else lines


def _clashes(day: PlannedDay) -> Iterator[str]:
    """A booked list may have a surgeon in two rooms at once."""
    problem, spots, last = day.table.problem, day.table.spots, dict[int, int]()
    clashing = set()
    for case in sorted(spots, key=lambda case: spots[case].start + spots[case].setup):
        surgeon, spot = problem.surgeon[case], spots[case]
        if surgeon >= 0 and (before := last.get(surgeon)) is not None:
            is_busy = problem.finish(before, spots[before]) > spot.start + spot.setup
            if is_busy and spots[before].room != spot.room and surgeon not in clashing:
                clashing.add(surgeon)
                yield (
                    f"{list(day.scenario.surgeons)[surgeon]} is due in two rooms at once, for "
                    f"{_names(day, [before, case])}. In the forecast, one of them waits."
                )
        last[surgeon] = case


def risks(day: PlannedDay) -> list[str]:
    chances, listed = day.forecast.chance_put_off, day.table.problem.listed
    risky = sorted(np.flatnonzero(chances >= AT_RISK).tolist(), key=lambda n: -chances[n])
    named = _first_few([f"{listed[n].label} ({chances[n]:.0%})" for n in risky])
    cause = "No case starts once its room has closed, or its surgeon has gone."
    at_risk = [f"At risk of being put off: {named}. {cause}"] if risky else []
    clock, late = day.scenario.clock, day.forecast.chance_past_deadline
    windows = [
        f"Case {case.label} must end by {clock(case.deadline)}, and has a {late[n]:.0%} chance of "
        "ending later."
        for n, case in enumerate(listed)
        if late[n] >= 0.05
    ]
    windows += [
        f"Case {case.label} may not start before {clock(case.earliest)}, and is booked for sooner."
        for n, case in enumerate(listed)
        if day.table.spots[n].start < case.earliest
    ]
    return [*_clashes(day), *at_risk, *windows]


def summary(day: PlannedDay) -> str:
    plan, minutes = day.plan, day.scenario.day.slot_minutes
    overtime = day.table.overtime * minutes
    bound = "none proved" if plan.bound is None else f"{plan.bound:,.0f}"
    proof = "" if plan.objective is None else f" (objective {plan.objective:,.0f}, bound {bound})"
    status = "" if day.came_booked else f" Status: {plan.status}{proof}."
    totals, added = day.forecast.totals, costs_in_words(day.scenario.added_costs)
    return (
        f"{len(plan.cases)} electives.{status} Planned overtime: "
        f"{overtime:g} minutes. With surprises, expect {totals.overtime * minutes:.0f} minutes of "
        f"overtime and {totals.put_off:.1f} cases put off."
        + (added and f" Rewards count the cost of {added}, but the solver's draft does not.")
    )


def method(day: PlannedDay) -> str:
    habit = "keeps to its order" if day.rule == AS_BOOKED else "is run by the rule coordinator"
    return (
        f"The forecast is from {day.forecast.days:,} simulated days on which each room {habit}. "
        "The expected time is the median, and four days in five fall within its range. Have each "
        "patient ready by the time shown, and the room will wait for them about one day in twenty."
    )
