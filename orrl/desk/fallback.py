"""When not to ask the policy, and what to do instead."""

import numpy as np

from orrl.desk.day import DeskDay
from orrl.policies import LearnedPolicy, Policy
from orrl.sim import Simulator, Suite
from orrl.sim.suite import ELECTIVE

NIGHT_MINUTES = 360  # how far ahead an after-hours forecast looks


class MostUrgentFirst(Policy):
    """Then the room's own list, then the longest wait."""

    name = "most urgent first"

    def choose(self, simulator: Simulator) -> np.ndarray:
        live = simulator.live
        offers = simulator.state.offer[live, 1:]
        cases = simulator.days.cases[live[:, None], offers]
        own = cases["planned_room"] == simulator.state.progress["room"][live, None]
        merit = simulator.suite.types["urgency"] * 4e6 + own * 1e6 - cases["reference"]
        best = np.where(offers >= 0, merit, -np.inf).argmax(axis=1)
        return np.where((offers >= 0).any(axis=1), 1 + best, 0)


def why_fall_back(day: DeskDay, suite: Suite, policy: Policy, now: float) -> str | None:
    if day.clock.slot(now) >= suite.slots:
        return "It is after hours"
    cases = [case for case in day.cases.values() if case.status != "cancelled"]
    if suite.plain and any(case.room_is_fixed and case.status == "waiting" for case in cases):
        return "The policy knows nothing of fixed rooms"
    if day.closed:
        return "The policy was not made for a day with a room closed"
    if isinstance(policy, LearnedPolicy):
        electives = sum(suite.types["urgency"][case.type] == ELECTIVE for case in cases)
        if electives > policy.scenario.most_electives or len(cases) > policy.scenario.most_cases:
            return f"The policy never trained on a day with {len(cases)} cases"
    return None


def fallback_suite(day: DeskDay, suite: Suite, now: float) -> Suite:
    """Closed rooms take nothing. After hours, all the others may be used."""
    slots, hours, slot = suite.slots, suite.room_hours.copy(), day.clock.slot(now)
    if slot >= slots:
        slots = hours["closes"] = slot + day.scenario.to_slots(NIGHT_MINUTES)
    hours["closes"][list(day.closed)] = 0
    return suite._replace(plain=False, slots=slots, room_hours=hours)
