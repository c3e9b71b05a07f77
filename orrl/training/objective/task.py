"""What `orrl train` and `orrl tune` are to learn: on which suites, in which view, within what."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np

from orrl.errors import InputError, require_unchanged
from orrl.planning import day_source
from orrl.policies import LearnedPolicy
from orrl.policies.file import NetworkMaker, require_alike, require_same_shape
from orrl.policies.network import OwnNetworkPolicy
from orrl.policies.registry import load_policy
from orrl.scenario import Scenario
from orrl.scenario.load import AnyScenarios, load_scenarios
from orrl.sim import build_suite
from orrl.training.objective.limits import Limits, checked_limits
from orrl.views import DEFAULT_VIEW, require_view

FOR_CASES = {
    "width": 48,
    "entropy": 0.04,
    "gae_lambda": 0.93,
    "learning_rate": 2e-3,
}
FOR_CASES_IN_BATCHES = {"expected_emergencies": True, "planned_lists": 16}
FOR_FINE_TUNING = {"learning_rate": 1e-3, "entropy": 0.003}
FINE_TUNING_ENTROPY_FOR_CASES = 0.02
# In typical utilities. Without them a policy earns a little more in ways that no theatre accepts.
FOR_HOSPITALS = {
    "emergency_hour_cost": 4.0,
    "unstarted_emergency_cost": 3.0,
    "late_first_case_cost": 0.1,
}
FULL_COST_ROOMS = 8


class Task(NamedTuple):
    scenarios: Sequence[Scenario]
    view: str
    limits: dict[str, float]
    start_from: str | None
    start: LearnedPolicy | None

    @property
    def fields(self) -> dict[str, Any]:
        """As a job and a search's record hold them."""
        first, *others = self.scenarios
        named = {"view": self.view, "limits": self.limits, "start_from": self.start_from}
        return {"scenario": first, "others": tuple(others), **named}

    def usual_settings(self, is_batched: bool = True) -> dict[str, Any]:
        """Where they differ from those of the paper's view, trained from nothing."""
        usual: dict[str, Any] = FOR_FINE_TUNING | {"width": self.start.width} if self.start else {}
        if self.view != "cases":
            return usual
        usual = FOR_CASES | usual | ({"entropy": FINE_TUNING_ENTROPY_FOR_CASES} if usual else {})
        # A limit's price swings about its level, so then the latest version may be far too strict.
        usual["keep"] = "best" if self.limits else "latest"
        has_lists = not all(scenario.cases_are_interchangeable for scenario in self.scenarios)
        if has_lists and is_batched:
            utility = float(np.median([build_suite(one).reward_unit for one in self.scenarios]))
            usual |= {key: float(f"{cost * utility:.2g}") for key, cost in FOR_HOSPITALS.items()}
            usual["full_cost_rooms"] = FULL_COST_ROOMS
        return usual | (FOR_CASES_IN_BATCHES if is_batched else {})

    def require_width(self, width: object) -> None:
        if self.start and width not in (None, self.start.width):
            raise InputError(
                f"width: {self.start_from} has a width of {self.start.width}, which training it "
                "further cannot change. Leave that setting out."
            )


class _Stored(Protocol):
    scenario: Scenario
    others: tuple[Scenario, ...]
    view: Any
    limits: dict[str, float]
    start_from: str | None


class Asked(NamedTuple):
    """As the user gave it. None was left out."""

    scenarios: AnyScenarios | None
    view: str | None
    limits: Limits | None
    start_from: str | Path | LearnedPolicy | None

    @property
    def _start_name(self) -> str | None:
        given = self.start_from
        if given is None or isinstance(given, str | Path):
            return None if given is None else str(given)
        return str(getattr(given, "name", type(given).__name__))

    def settled(self, own: NetworkMaker | None) -> Task:
        scenarios = load_scenarios("paper" if self.scenarios is None else self.scenarios)
        limits = checked_limits({} if self.limits is None else self.limits, scenarios)
        if self.view is not None:
            require_view(self.view)
        start = self._start(scenarios, own)
        usual = start.view_name if start else "cases" if len(scenarios) > 1 else DEFAULT_VIEW
        view = self.view or usual
        if start and view != usual:
            raise InputError(
                f"view: {self._start_name} was trained in the view '{usual}', which training it "
                "further cannot change. Leave out --view."
            )
        for other in scenarios[1:] if view == DEFAULT_VIEW else ():
            require_alike(scenarios[0], other, "With the view 'types', a policy would be")
        return Task(scenarios, view, limits, self._start_name, start)

    def _start(
        self, scenarios: Sequence[Scenario], own: NetworkMaker | None
    ) -> LearnedPolicy | None:
        start: object = self.start_from
        if start is None:
            return None
        if isinstance(start, str | Path):
            start = load_policy(start, day_source(scenarios[0]), own)
        if not isinstance(start, LearnedPolicy):
            raise InputError(
                f"--from: {self._start_name} is not a trained network. Give general, best, learned "
                "or a policy file."
            )
        if isinstance(start, OwnNetworkPolicy) != (own is not None):
            cure = "Leave out --module." if own else "Name its class with --module."
            raise InputError(
                f"--from: {self._start_name} has another network than this run. {cure}"
            )
        require_same_shape(start, scenarios[0], self._start_name)
        return start

    def require_as_before(self, folder: Path, before: _Stored) -> None:
        if self.scenarios is not None:
            now, then = load_scenarios(self.scenarios), (before.scenario, *before.others)
            given, stored = ([one.fingerprint() for one in listed] for listed in (now, then))
            require_unchanged(folder, "scenario", given, stored)
        require_unchanged(folder, "view", self.view, before.view)
        if self.limits is not None:
            limits = checked_limits(self.limits, (before.scenario, *before.others))
            require_unchanged(folder, "limit", limits, before.limits)
        require_unchanged(folder, "--from", self._start_name, before.start_from)
