"""Why a case found no place in a plan, in words for whoever booked it."""

from orrl.planning.list_problem import ListProblem
from orrl.scenario import Scenario

MOST_ROOMS_NAMED = 8


def why_left_out(scenario: Scenario, problem: ListProblem, number: int) -> str:
    case = problem.listed[number]
    type_name = list(scenario.types)[case.type]
    rooms = [room for room in scenario.rooms_for(type_name) if case.room in (-1, room)]
    if not rooms:
        return f"its fixed room, {scenario.room_names[case.room]}, may not take {type_name}"

    surgeon = list(scenario.surgeons)[case.surgeon] if case.surgeon >= 0 else None
    when = f"at its fixed start, {scenario.clock(case.start)}" if case.start >= 0 else "in time"
    limits = (("from", case.earliest), ("so that it ends by", case.deadline))
    when = " ".join(f"{word} {scenario.clock(slot)}" for word, slot in limits if slot >= 0) or when
    if not problem.windows[number]:
        on_duty = f" while {surgeon} is on duty" if surgeon else ""
        return f"no room that may take it is open {when}{on_duty}"
    if max(case.start, case.earliest, case.deadline) < 0 and (
        reason := _too_much_work(scenario, problem, number)
    ):
        return reason

    names = [scenario.room_names[room] for room in rooms]
    if len(names) > MOST_ROOMS_NAMED:
        names[MOST_ROOMS_NAMED:] = ["..."]
    needs = [surgeon] if surgeon else []
    needs += scenario.types[type_name].needs
    if problem.recovery[number]:
        needs.append("a recovery bed")
    together = f" together with {' and '.join(needs)}" if needs else ""
    return f"no room that may take it ({', '.join(names)}) is free {when}{together}"


def _too_much_work(scenario: Scenario, problem: ListProblem, number: int) -> str | None:
    """Names a surgeon or a resource that has more cases than hours."""
    slots = len({slot for window in problem.windows[number].values() for slot in window.tolist()})
    names = {"surgeon": list(scenario.surgeons), "resource": list(scenario.resources)}
    for thing in problem.holds[number]:
        cases = [case for case, holds in enumerate(problem.holds) if thing in holds]
        work = sum(problem.length[case] + problem.setup(case, case) for case in cases)
        time = slots * problem.stock[thing]
        if work > time and thing[0] in names:
            return (
                f"{names[thing[0]][thing[1]]} has {work * scenario.slot_hours:.1f} hours of cases, "
                f"and {time * scenario.slot_hours:.1f} hours in which to start them"
            )
    return None
