"""What `orrl train` and `orrl tune` are to learn: on which suites, in which view, within what."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from orrl.errors import InputError, require_unchanged
from orrl.imports import name_of
from orrl.planning import day_source
from orrl.policies import LearnedPolicy, Policy
from orrl.policies.experience import chooses_cases
from orrl.policies.file import NO_CODE, OwnCode, require_alike
from orrl.policies.hooks import Hook
from orrl.policies.look_ahead import base_of
from orrl.policies.registry import AnyPolicy, named_policies
from orrl.scenario import Scenario
from orrl.scenario.load import AnyScenarios, load_scenarios
from orrl.scenario.world import AnyShift, Shift, World, load_shift
from orrl.sim import build_suite
from orrl.training.objective.hook_trial import try_hooks
from orrl.training.objective.limits import Limits, checked_limits
from orrl.training.objective.settings import Aim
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
    shift: Shift
    start_from: str | None
    start: Policy | None
    own: OwnCode
    feature_count: int

    @property
    def fields(self) -> dict[str, Any]:
        """Those of an `Aim`."""
        first, *others = self.scenarios
        same = {key: value for key, value in self._asdict().items() if key in Aim.model_fields}
        same["probes"] = {hook.role: hook.probe(first) for hook in self.own.hooks}
        return {"scenario": first, "others": tuple(others)} | same | _names(self.own)

    def usual_settings(self, is_batched: bool = True) -> dict[str, Any]:
        """Where they differ from those of the paper's view, trained from nothing."""
        usual: dict[str, Any] = {**FOR_FINE_TUNING} if self.start else {}
        if isinstance(self.start, LearnedPolicy) and self.start.view_name == self.view:
            usual["width"] = self.start.width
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


def _names(own: OwnCode) -> dict[str, str | None]:
    by_key = {"module": own.network, "reward": own.reward, "features": own.features}
    return {key: code.name if code else None for key, code in by_key.items()}


def _view_for(start: Policy | None, suites: int) -> str:
    base = start and base_of(start)
    if isinstance(base, LearnedPolicy):
        return base.view_name
    is_in_cases = base and (chooses_cases(base) or getattr(base, "view", None) == "cases")
    return "cases" if is_in_cases or suites > 1 else DEFAULT_VIEW


class Asked(NamedTuple):
    """As the user gave it. None was left out."""

    scenarios: AnyScenarios | None
    view: str | None = None
    limits: Limits | None = None
    start_from: AnyPolicy | None = None
    shift: AnyShift | None = None
    own: OwnCode = NO_CODE

    @property
    def _start_name(self) -> str | None:
        given = self.start_from
        if given is None or isinstance(given, str | Path):
            return None if given is None else str(given)
        return name_of(given)

    def settled(self) -> Task:
        scenarios = load_scenarios("paper" if self.scenarios is None else self.scenarios)
        limits = checked_limits({} if self.limits is None else self.limits, scenarios)
        shift, start, own = load_shift(self.shift), None, self.own
        for scenario in scenarios:
            World(shift).truth(scenario)
        if self.start_from is not None:
            (start,) = named_policies(day_source(scenarios[0]), [self.start_from], own).values()
        view = _view_for(start, len(scenarios)) if self.view is None else self.view
        require_view(view)
        for other in scenarios[1:] if view == DEFAULT_VIEW else ():
            require_alike(scenarios[0], other, "With the view 'types', a policy would be")
        count = try_hooks(own, day_source(scenarios[0])) if own.hooks else 0
        return Task(scenarios, view, limits, shift, self._start_name, start, own, count)

    def require_as_before(self, folder: Path, before: Aim) -> None:
        if self.scenarios is not None:
            now, then = load_scenarios(self.scenarios), before.scenarios
            given, stored = ([one.fingerprint() for one in listed] for listed in (now, then))
            require_unchanged(folder, "scenario", given, stored)
        require_unchanged(folder, "view", self.view, before.view)
        if self.limits is not None:
            limits = checked_limits(self.limits, before.scenarios)
            require_unchanged(folder, "limit", limits, before.limits)
        if self.shift is not None:
            require_unchanged(folder, "shift", load_shift(self.shift), before.shift)
        require_unchanged(folder, "--from", self._start_name, before.start_from)
        for key, name in _names(self.own).items():
            _require_same_code(folder, key, name, getattr(before, key))
        if hook := edited_hook(self.own, before):
            raise InputError(
                f"{folder}: the {hook.role} hook '{hook.name}' gives other values than when this "
                "run began. Put it back as it was, or choose another --out."
            )


def edited_hook(own: OwnCode, before: Aim) -> Hook | None:
    """As far as made-up turns can tell."""
    for hook in own.hooks:
        if (then := before.probes.get(hook.role)) and not hook.still_gives(then, before.scenario):
            return hook
    return None


def _require_same_code(folder: Path, key: str, given: str | None, before: str | None) -> None:
    """By its own name, without its module's, since a script is `__main__` only when it is run."""
    what, kind = ("network", "class") if key == "module" else (key, "function")
    if before and not given:
        raise InputError(
            f"{folder}: this run trains with the {what} {before!r:.200}. A file never makes orrl "
            f"import code, so name that {kind} again, with --{key} package.module:name or {key}=."
        )
    if given and given.rpartition(":")[2] != (before or "").rpartition(":")[2]:
        raise InputError(
            f"{folder}: this run trains with {repr(before) if before else f'the built-in {what}'}, "
            f"not {given}. Resume it with that, or choose another --out."
        )
