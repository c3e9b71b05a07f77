"""When not to ask the policy, and what to do instead."""

import numpy as np

from orrl.desk.day import DeskDay
from orrl.policies import LearnedPolicy, Policy
from orrl.policies.look_ahead import base_of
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


def has_fixed_rooms(day: DeskDay) -> bool:
    return any(case.room_is_fixed and case.status == "waiting" for case in day.cases.values())


def why_fall_back(day: DeskDay, suite: Suite, policy: Policy, now: float) -> str | None:
    if day.clock.slot(now) >= suite.slots:
        return "It is after hours"
    policy = base_of(policy)
    if isinstance(policy, LearnedPolicy) and policy.fits_any_suite:
        return None
    cases = [case for case in day.cases.values() if case.status != "cancelled"]
    if has_fixed_rooms(day) and suite.cases_are_interchangeable:
        return "The policy knows nothing of fixed rooms"
    if day.closed:
        return "The policy was not made for a day with a room closed"
    if isinstance(policy, LearnedPolicy):
        electives = sum(suite.types["urgency"][case.type] == ELECTIVE for case in cases)
        if electives > policy.scenario.most_electives or len(cases) > policy.scenario.most_cases:
            return f"The policy never trained on a day with {len(cases)} cases"
    return None


def fallback_suite(day: DeskDay, suite: Suite, now: float) -> Suite:
    """Rooms keep their own lists. After hours, every room that is not closed may be used."""
    suite, slot = suite._replace(cases_are_interchangeable=False), day.clock.slot(now)
    if slot < suite.slots:
        return suite
    slots = slot + day.scenario.to_slots(NIGHT_MINUTES)
    return suite._replace(
        slots=slots,
        room_calendar=day.calendar(suite.room_calendar.extended(slots, stays_open=True)),
        surgeon_calendar=suite.surgeon_calendar.extended(slots, stays_open=False),
    )
