"""A researcher's own reward term or features: a function of a desk's facts, which is checked."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from orrl.errors import InputError
from orrl.imports import described, imported, name_of, packed, unpacked
from orrl.scenario import Scenario
from orrl.sim import Simulator
from orrl.views.facts import Facts, facts_of, facts_of_step, made_up_facts, made_up_step
from orrl.views.features import FEATURE_LIMIT

AnyHook = Callable[[Facts], Any] | str | None  # a function, or package.module:name
MOST_FEATURES = 1024
LARGEST_TERM = 1e12  # its square must fit the critic's loss


@dataclass(frozen=True)
class Hook:
    function: Callable[[Facts], Any]
    role: str  # reward or features

    @property
    def name(self) -> str:
        return name_of(self.function)

    def __deepcopy__(self, memo: object) -> "Hook":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return unpacked, (Hook, *packed(self.function), self.role)

    def fault(self, problem: str) -> InputError:
        return InputError(f"The {self.role} hook '{self.name}' {problem}.")

    def _answer(self, facts: Facts) -> np.ndarray:
        try:
            answer = self.function(facts)
        except Exception as error:
            raise self.fault(f"raised {described(error)}") from error
        try:
            numbers = np.asarray(answer)
        except (TypeError, ValueError, RuntimeError):
            numbers = np.array(None)
        if numbers.dtype.kind not in "iufb":
            raise self.fault(f"returned {' '.join(repr(answer)[:60].split())}, not numbers")
        if not np.isfinite(numbers).all():
            raise self.fault("returned NaN or an infinity")
        return numbers

    def probe(self, scenario: Scenario) -> list[float] | None:
        """Its answer to made-up facts, to know it by. None if it has none, or none that repeats."""
        made_up = made_up_step if self.role == "reward" else made_up_facts
        facts = made_up(len(scenario.types), scenario.room_count)
        try:
            first, again = (self._answer(facts).astype(float).ravel().tolist() for _ in range(2))
        except InputError:
            return None
        return first if first == again else None

    def still_gives(self, probe: list[float], scenario: Scenario) -> bool:
        now = self.probe(scenario) or []
        return len(now) == len(probe) and np.allclose(now, probe, rtol=1e-4, atol=1e-4)

    def step(self, simulator: Simulator, actions: np.ndarray) -> np.ndarray:
        """Take the kernel's actions on the live days, and give this term of each one's reward."""
        rows = simulator.live
        before = facts_of(simulator, rows)
        simulator.step(actions)
        term = self._answer(facts_of_step(before, actions, facts_of(simulator, rows)))
        if term.shape != rows.shape:
            raise self.fault(f"returned shape {term.shape}, not one number a row: {rows.shape}")
        if np.abs(term).max() > LARGEST_TERM:
            raise self.fault(f"returned a number beyond {LARGEST_TERM:g}")
        return term

    def columns(self, simulator: Simulator, count: int | None = None) -> np.ndarray:
        """These features of the live days. `count` is how many there must be, once known."""
        rows = len(simulator.live)
        answer = self._answer(facts_of(simulator, simulator.live))
        table = answer[:, None] if answer.ndim == 1 else answer
        widths = [count] if count else range(1, MOST_FEATURES + 1)
        if not (table.ndim == 2 and len(table) == rows and table.shape[1] in widths):
            wanted = f"({rows}, {count or f'1 to {MOST_FEATURES:,}'})"
            raise self.fault(f"returned shape {answer.shape}, not {wanted}")
        return table.astype(float).clip(-FEATURE_LIMIT, FEATURE_LIMIT).astype(np.float32)


def hook_of(given: AnyHook, role: str) -> Hook | None:
    if given is None:
        return None
    function = imported(given) if isinstance(given, str) else given
    if not callable(function):
        raise InputError(f"{role}: {given!r:.60} cannot be called. Give a function of one batch.")
    return Hook(function, role)


def step_with(reward: Hook | None, simulator: Simulator, actions: np.ndarray) -> np.ndarray | int:
    """Step the live days, and give what the hook adds to each one's reward, if there is a hook."""
    if reward:
        return reward.step(simulator, actions)
    simulator.step(actions)
    return 0
