"""What a plan changes, saves and risks, in sentences for whoever books the list."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from orrl.planning.tomorrow import PlannedDay, Step
from orrl.policies.rules import AS_BOOKED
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


def _action(day: PlannedDay, step: Step) -> str:
    move, before, after = step.change
    if move is None:
        later = [after.spots[case].start - spot.start for case, spot in before.spots.items()]
        return (
            f"Give {sum(map(bool, later))} of the cases later times, by up to "
            f"{max(later) * day.scenario.day.slot_minutes:g} minutes, so that patients wait less."
        )
    home, room = (table.spots[move.cases[0]].room for table in (before, after))
    cases = _names(day, move.cases)
    here, there = room_name(day.scenario, home), room_name(day.scenario, room)
    if move.others and room == home:
        return f"In {here}, swap {cases} with {_names(day, move.others)}."
    if move.others:
        return f"Swap {cases} in {here} with {_names(day, move.others)} in {there}."
    place = after.orders[room].index(move.cases[0])
    where = f"after {_names(day, after.orders[room][place - 1 : place])}" if place else "first"
    if room == home:
        return f"In {here}, do {cases} {where}."
    if not before.orders[room]:
        return f"Move {cases} from {here} to {there}, which has no list: check that it is staffed."
    return f"Move {cases} from {here} to {there}, {where}."


def _effect(scenario: Scenario, step: Step) -> str:
    minutes, before, after = scenario.day.slot_minutes, step.before.totals, step.after.totals
    parts = [f"earns {after.reward - before.reward:.1f} more reward"]
    if abs(saved := (before.overtime - after.overtime) * minutes) >= 1:
        parts.append(f"{'saves' if saved > 0 else 'adds'} {abs(saved):.0f} minutes of overtime")
    if abs(saved := before.put_off - after.put_off) >= 0.05:
        parts.append(f"puts off {abs(saved):.2f} {'fewer' if saved > 0 else 'more'} cases")
    said = f"On average that {', '.join(parts[:-1])}{', and ' * (len(parts) > 1)}{parts[-1]}."
    if math.isnan(before.emergency_wait + after.emergency_wait):
        return said
    return (
        f"{said} An emergency then waits {after.emergency_wait * minutes:.1f} minutes (before: "
        f"{before.emergency_wait * minutes:.1f}), and {100 * after.emergencies_unstarted:.1f} "
        f"emergencies in 100 days go unserved (before: {100 * before.emergencies_unstarted:.1f})."
    )


def _newly_at_risk(day: PlannedDay, step: Step) -> str:
    """Which patient bears a risk is for people to decide, so a change that shifts it says so."""
    before, after = step.before.chance_put_off, step.after.chance_put_off
    cases = np.flatnonzero(after - before >= AT_RISK).tolist()
    if not cases:
        return ""
    return f" But it raises the chance of putting off {_names(day, cases[:MOST_NAMED])}."


def changes(day: PlannedDay) -> list[str]:
    if day.keep == "order":
        return ["The list is forecast as it stands. No change was looked for."]
    if day.came_booked:
        return [
            f"{number}. {_action(day, step)} {_effect(day.scenario, step)}"
            + _newly_at_risk(day, step)
            for number, step in enumerate(day.steps, 1)
        ] or ["No change to the booked list was found that is clearly worth making."]
    return [
        "The list came without booked rooms or times, so the whole plan is new. The solver's "
        f"first plan was adjusted to allow for surprises. {_effect(day.scenario, step)}"
        for step in day.steps
    ] or ["The solver's first plan stands. No other did clearly better on simulated days."]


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
    named = [f"{listed[n].label} ({chances[n]:.0%})" for n in risky[:MOST_NAMED]]
    if len(risky) > MOST_NAMED:
        named.append(f"and {len(risky) - MOST_NAMED} more")
    cause = "No case starts once its room has closed, or its surgeon has gone."
    at_risk = [f"At risk of being put off: {', '.join(named)}. {cause}"] if risky else []
    return [*_clashes(day), *at_risk]


def summary(day: PlannedDay) -> str:
    plan, problem, minutes = day.plan, day.table.problem, day.scenario.day.slot_minutes
    overtime = sum(max(0, overrun) for overrun in problem.overruns(day.table.spots)) * minutes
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
