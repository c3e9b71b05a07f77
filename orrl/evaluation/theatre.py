"""The measures that theatre managers use. `docs/hospital.md` defines each."""

import numpy as np

from orrl.evaluation.metrics import by_case, mean_where
from orrl.policies.staffed import ShutRooms
from orrl.scenario import URGENCIES, Scenario
from orrl.sim import Simulator
from orrl.sim.suite import ELECTIVE

ON_TIME_MINUTES = 5


def first_cases(scenario: Scenario, played: Simulator) -> tuple[np.ndarray, np.ndarray]:
    """Whether each case is first on its room's list, and whether it started on time."""
    cases, start = played.days.cases, played.state.outcomes["start"]
    expected = (by_case(played, "urgency", -1) == ELECTIVE) & ~cases["cancelled"]
    first_planned = np.full((len(cases), played.suite.rooms + 1), played.suite.slots)
    place = np.arange(len(cases))[:, None], cases["planned_room"]
    np.minimum.at(first_planned, place, cases["reference"])
    delay = played.suite.setup[-1, 0]
    late_by = (start + delay - cases["reference"]) * scenario.day.slot_minutes
    first = expected & (cases["reference"] == first_planned[place])
    return first, (start >= 0) & (late_by <= ON_TIME_MINUTES)


def theatre_measures(
    scenario: Scenario, played: Simulator, shut: ShutRooms = None
) -> dict[str, np.ndarray]:
    """A value for each day. Times are in slots, and shares from 0 to 1."""
    cases, outcomes = played.days.cases, played.state.outcomes
    calendar = played.suite.room_calendar.regular()
    unstaffed = np.array([calendar.open_time[list(rooms)].sum() for rooms in shut or [()]])
    start, room, urgency = outcomes["start"], outcomes["room"], by_case(played, "urgency", -1)
    served, wait = start >= 0, start - cases["reference"]
    begins = start + outcomes["setup"]
    ends = begins + cases["duration"]
    within_hours = calendar.open_between(room, begins, ends)

    order = np.lexsort((start, room))
    rooms, begins_in_order, ends_in_order = (
        np.take_along_axis(v, order, 1) for v in (room, begins, ends)
    )
    follows = (np.diff(rooms) == 0) & (rooms[:, 1:] >= 0)

    expected = (urgency == ELECTIVE) & ~cases["cancelled"]
    first, on_time = first_cases(scenario, played)

    measures = {
        "utilisation": (within_hours * served).sum(axis=1) / (calendar.open_time.sum() - unstaffed),
        "first_cases_on_time": mean_where(on_time, first),
        "turnover": mean_where(begins_in_order[:, 1:] - ends_in_order[:, :-1], follows),
        "electives_put_off": (expected & ~served).sum(axis=1),
        "blocked": outcomes["blocked"].sum(axis=1),
        "moved": (served & (urgency == ELECTIVE) & (room != cases["planned_room"])).sum(axis=1),
    }
    for level, name in enumerate(URGENCIES):
        target = getattr(scenario.targets, name)
        if target is not None:
            limit = target.minutes / scenario.day.slot_minutes
            met = served & (wait <= limit)
            judged = served | (cases["reference"] + limit < played.suite.slots)
            measures[f"{name}_target_met"] = mean_where(
                met, (urgency == level) & judged & ~cases["cancelled"]
            )
        if level != ELECTIVE:
            measures[f"{name}_wait"] = mean_where(wait, served & (urgency == level))
    return measures
