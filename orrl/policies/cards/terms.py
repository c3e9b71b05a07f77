"""The terms that a card may use. Each is a feature of the `cases` view, back in real units."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from orrl.sim import Suite
from orrl.views.cases import Packed
from orrl.views.of_case import OfCase
from orrl.views.surroundings import Around

YES, COUNT, MINUTES, REWARD = "yes or no", "count", "minutes", "reward"
FARTHEST = 1e4  # in the view's units: what "never" counts as


class Term(NamedTuple):
    words: str  # for what the points are given
    feature: OfCase | Around
    unit: str = YES
    scale: float = 1  # by which the view multiplied it, in typical cases or utilities
    is_squashed: bool = True

    def values(self, seen: Packed, suite: Suite) -> np.ndarray:
        """For each candidate."""
        if isinstance(self.feature, OfCase):
            values = seen.blocks[:, self.feature].astype(float)
        else:
            values = seen.context[:, self.feature].astype(float).repeat(seen.counts)
        if self.unit == YES:
            return values
        if self.is_squashed:
            values /= np.maximum(2 - np.abs(values), 2 / FARTHEST)
        units = {MINUTES: suite.time_unit * suite.slot_minutes, REWARD: suite.reward_unit}
        return values * units.get(self.unit, 1) / self.scale


def _minutes(words: str, feature: OfCase | Around, scale: float = 1, squashed: bool = True) -> Term:
    return Term(f"For each minute {words}", feature, MINUTES, scale, squashed)


def _reward(words: str, feature: OfCase, scale: float, squashed: bool = True) -> Term:
    return Term(f"For each unit of reward {words}", feature, REWARD, scale, squashed)


def _each(words: str, feature: OfCase | Around, scale: float = 1) -> Term:
    return Term(f"For each {words}", feature, COUNT, scale)


ANY_CASE, PROJECTED_GAIN = "any_case", "projected_gain"
# Cards hold these names, so add to them and rename none.
TERMS = {
    ANY_CASE: Term("For any case", OfCase.offered),
    "is_urgent": Term("If it is urgent", OfCase.is_urgent),
    "is_emergency": Term("If it is an emergency", OfCase.is_emergency),
    "is_move": Term("If it is on another room's list", OfCase.is_move),
    "is_next_on_list": Term("If it is next on this room's list", OfCase.is_next_on_list),
    "is_first_case": Term("If it is the first case of its list", OfCase.is_first_case),
    "takes_last_unit": Term(
        "If it takes the last of some equipment or team", OfCase.takes_last_unit
    ),
    "room_takes_emergencies": Term("If this room can take emergencies", Around.takes_emergencies),
    PROJECTED_GAIN: _reward("that starting it now is projected to gain", OfCase.gain, 2),
    "projected_waiting_saved": _reward(
        "that it is projected to save on electives' waiting", OfCase.gain_in_waiting, 10
    ),
    "projected_overtime_saved": _reward(
        "that it is projected to save on overtime", OfCase.gain_in_overtime, 4
    ),
    "projected_unserved_saved": _reward(
        "that it is projected to save on cases left undone", OfCase.gain_in_unserved, 2
    ),
    "cost_if_left": _reward("that it is projected to lose if not started", OfCase.cost_if_left, 2),
    "utility": _reward("that the case earns", OfCase.utility, 1 / 2, squashed=False),
    "worth": _reward("at stake on it, less its costs here", OfCase.worth, 1),
    "overtime_cost": _reward("that its own overtime should cost", OfCase.overtime_cost, 2),
    "wait_cost_growth": _reward(
        "that waiting for one more case would cost it", OfCase.wait_cost_growth, 5
    ),
    "emergency_cost": _reward(
        "that emergencies should lose by waiting for it", OfCase.exposure_cost, 10
    ),
    "length": _minutes("that it should take, with its setup", OfCase.length, 1 / 2, False),
    "spread": _minutes("of its length's standard deviation", OfCase.spread, 2, False),
    "extra_setup": _minutes("of setup beyond that after its own type", OfCase.extra_setup, 10),
    "wait": _minutes("that it has waited (negative if it is early)", OfCase.wait, 2),
    "time_to_spare": _minutes("from its end to this room's closing", OfCase.slack_after),
    "delay_to_list": _minutes("that it would hold up this room's next case", OfCase.delay_to_list),
    "list_overrun_after": _minutes(
        "that this room's list would then overrun (negative if early)", OfCase.list_overrun_after
    ),
    "own_room_overrun": _minutes(
        "that the list it would leave overruns (negative if early)", OfCase.own_room_overrun
    ),
    "own_room_in": _minutes("until the room that it would leave is free", OfCase.own_room_in),
    "start_if_left": _minutes("until it would start if it were left", OfCase.start_if_left),
    "other_room_in": _minutes("until another room could take it", OfCase.other_room_in, 2),
    "surgeon_work": _minutes("of work that its surgeon has after it", OfCase.surgeon_work, 1 / 2),
    "surgeon_overrun": _minutes(
        "that its surgeon's work overruns their hours (negative if early)", OfCase.surgeon_overrun
    ),
    "projected_urgent_wait_saved": _minutes(
        "that it is projected to save urgent cases", OfCase.gain_in_urgent_wait, 2
    ),
    "emergency_exposure": _minutes(
        "of waiting that it should cause emergencies, on average", OfCase.exposure, 100
    ),
    "list_work": _minutes("of work left on this room's list", Around.list_work, 1 / 2),
    "emergency_room_in": _minutes(
        "until another room could take an emergency", Around.emergency_room_in, 2
    ),
    "other_rooms": _each("other room that could take it", OfCase.other_rooms, 1 / 2),
    "others_alike": _each("other case of its type yet to start, per room", OfCase.others_alike, 2),
    "projected_electives_saved": _each(
        "elective that it is projected to save from being put off", OfCase.gain_in_electives, 2
    ),
    "urgent_waiting": _each("urgent case that is waiting", Around.urgent_waiting),
    "rooms_idle": _each("other open room that is idle", Around.rooms_idle),
}


def term_values(names: Iterable[str], seen: Packed, suite: Suite) -> np.ndarray:
    """[candidates, terms]"""
    return np.column_stack([TERMS[name].values(seen, suite) for name in names])
