"""When not to ask the policy, and what to do instead."""

import numpy as np

from orrl.desk.advice.calendars import lists_matter, longer
from orrl.desk.day.state import DeskDay
from orrl.policies import LearnedPolicy, Policy
from orrl.policies.experience import chooses_cases
from orrl.policies.look_ahead import base_of
from orrl.sim import Simulator, Suite

AFTER_HOURS = "It is after hours"
NIGHT_MINUTES = 360  # how far ahead an after-hours forecast looks


class MostUrgentFirst(Policy):
    """Among equally urgent cases, the room's own go first, and then the longest waiting."""

    name = "most urgent first"

    def choose(self, simulator: Simulator) -> np.ndarray:
        live = simulator.live
        offers = simulator.state.offer[live, 1:]
        cases = simulator.days.cases[live[:, None], offers]
        own = cases["planned_room"] == simulator.state.progress["room"][live, None]
        merit = simulator.suite.types["urgency"] * 4e6 + own * 1e6 - cases["reference"]
        best = np.where(offers >= 0, merit, -np.inf).argmax(axis=1)
        return np.where((offers >= 0).any(axis=1), 1 + best, 0)


def why_fall_back(day: DeskDay, suite: Suite, policy: Policy | None, now: float) -> str | None:
    """`suite` has the day's own hours."""
    if day.clock.slot(now) >= suite.slots:
        return AFTER_HOURS
    if policy is None:
        return "The policy was not made for this day's rooms and types"
    policy = base_of(policy)
    if chooses_cases(policy):
        return None
    cases = [
        case for case in day.cases.values() if case.status != "cancelled" and not case.lacks_times
    ]
    has_fixed_rooms = any(case.room_is_fixed and case.status == "waiting" for case in cases)
    if has_fixed_rooms and suite.cases_are_interchangeable:
        return "The policy knows nothing of fixed rooms"
    if day.closed:
        return "The policy was not made for a day with a room closed"
    if isinstance(policy, LearnedPolicy):
        if suite.cases_are_interchangeable and lists_matter(day):
            return "The policy knows nothing of the rooms' own lists"
        if suite.slots > day.scenario.slots:
            return "The policy was not made for so long a day"
        electives = sum(case.is_elective for case in cases)
        if electives > policy.scenario.most_electives or len(cases) > policy.scenario.most_cases:
            return f"The policy never trained on a day with {len(cases)} cases"
    return None


def fallback_suite(day: DeskDay, suite: Suite, now: float) -> Suite:
    """Rooms keep their own lists. After hours, every room that is not closed may be used."""
    suite, slot = suite._replace(cases_are_interchangeable=False), day.clock.slot(now)
    if slot < suite.slots:
        return suite
    return longer(suite, slot + day.scenario.to_slots(NIGHT_MINUTES), rooms_stay_open=True)
