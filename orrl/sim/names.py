"""The name of each feature that `observe` writes. docs/environments.md says what each means."""

import numpy as np

from orrl.errors import InputError, suggestion
from orrl.scenario import Scenario
from orrl.sim.features import ROOM_QUANTILES

VIEWS = ("types",)

_SUITE = (
    "time_of_day",
    "end_of_day_near",
    "end_of_day_imminent",
    "excess_work",
    "load",
    "work_due",
    "work_due_soon",
    "rooms_free",
    "rooms_yet_to_choose",
    "batch_has_come",
    *(f"rooms_free_in_{rank}" for rank in range(1, ROOM_QUANTILES + 1)),
)
_HOSPITAL_SUITE = (
    "nonelective_other_room_in",
    "closing_near",
    "closing_imminent",
    "list_overrun",
    "list_has_next",
    "list_next_due_in",
    "mean_list_overrun",
    "rooms_without_bed",
    "resources_busy",
    "beds_busy",
)
_TYPE = (
    "any_queued",
    "queued",
    "first_wait",
    "first_wait_squashed",
    "second_wait",
    "last_wait",
    "first_wait_cost",
    "setup",
    "total_lateness",
    "other_rooms_set_up",
)
_HOSPITAL_TYPE = (
    "offered",
    "offer_length",
    "offer_wait",
    "offer_overrun",
    "offer_overrun_share",
    "offer_is_move",
    "offer_move_relief",
    "offer_own_room_in",
    "offer_surgeon_load",
    "offer_is_next_on_list",
    "allowed_here",
    "other_room_in",
)


def require_view(view: str) -> None:
    if view not in VIEWS:
        raise InputError(f"view: there is no '{view}'. {suggestion(str(view), VIEWS)}")


def feature_names(scenario: Scenario) -> list[str]:
    suite = _SUITE if scenario.is_plain else _SUITE + _HOSPITAL_SUITE
    block = _TYPE if scenario.is_plain else _TYPE + _HOSPITAL_TYPE
    return [*suite, *(f"{kind}.{feature}" for kind in scenario.types for feature in block)]


def masked_text(action: float, mask: np.ndarray) -> str:
    """Says what is wrong with an action that `mask` does not allow."""
    fault = "is masked" if action in range(len(mask)) else "does not exist"
    shown = "NaN" if np.isnan(action) else f"{action:g}"
    legal = ", ".join(map(str, np.flatnonzero(mask)))
    return f"action {shown} {fault}. Those not masked: {legal}."
