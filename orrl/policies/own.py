"""A researcher's own policy. It sees only what a desk knows, and each answer is checked."""

from collections.abc import Callable
from typing import Any

import numpy as np

from orrl.errors import InputError
from orrl.imports import described, name_of
from orrl.policies.base import Policy
from orrl.scenario import Scenario
from orrl.sim import Simulator
from orrl.sim.known import known_so_far
from orrl.sim.simulator import masked_text
from orrl.views import DEFAULT_VIEW, Choices, view_of

Chooser = Callable[[np.ndarray, np.ndarray], Any]


class BadChoice(InputError):
    """What a policy did wrong. Only its caller knows which day a row of the batch is."""

    def __init__(self, policy: str, simulator: Simulator, place: int, problem: str) -> None:
        self.row, self._problem = int(simulator.live[place]), problem
        now = simulator.state.progress[self.row]
        self._room, self._slot = int(now["room"]), int(now["slot"])
        super().__init__(f"Policy '{policy}', room {self._room}, slot {self._slot}: {problem}")

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return InputError, self.args

    def on_day(self, scenario: Scenario, policy: str, day: int) -> InputError:
        name = scenario.room_names[self._room]
        room = self._room if name.isdigit() else f"{self._room} ({name})"
        where = f"day {day}, room {room}, at {scenario.clock(self._slot)}"
        return InputError(f"Policy '{policy}', {where}: {self._problem}")


class _Checked(Policy):
    def _ask(self, simulator: Simulator) -> tuple[Any, Choices]:
        """The policy's answer, and what it had to choose from."""
        raise NotImplementedError

    def choose(self, simulator: Simulator) -> np.ndarray:
        try:
            answer, choices = self._ask(simulator)
        except Exception as error:
            place, problem = self._first_to_fail(simulator), f"it raised {described(error)}"
            raise BadChoice(self.name, simulator, place, problem) from error
        masks = choices.masks
        actions = self._as_numbers(simulator, answer)
        exists = (actions >= 0) & (actions < masks.shape[1]) & (actions == np.round(actions))
        whole = np.where(exists, actions, 0).astype(np.int64)
        wrong = np.flatnonzero(~(exists & masks[np.arange(len(masks)), whole]))
        if len(wrong):
            problem = masked_text(actions[wrong[0]], masks[wrong[0]])
            raise BadChoice(self.name, simulator, wrong[0], problem)
        return choices.for_kernel(simulator, whole)

    def _as_numbers(self, simulator: Simulator, answer: Any) -> np.ndarray:
        wanted = simulator.live.shape
        try:
            actions = np.asarray(answer.detach().cpu() if hasattr(answer, "detach") else answer)
        except (TypeError, ValueError):
            actions = np.array(None)
        if actions.dtype.kind in "iufb" and actions.shape == wanted:
            return actions.astype(float)
        got = f"shape {actions.shape}" if actions.dtype.kind in "iufb" else f"{answer!r:.60}"
        problem = (
            f"it returned {' '.join(got.split())}, not one action for each row: shape {wanted}."
        )
        raise BadChoice(self.name, simulator, 0, problem)

    def _first_to_fail(self, simulator: Simulator) -> int:
        """An error comes from the whole batch, so ask about each day alone."""
        for place, row in enumerate(simulator.live.tolist()):
            try:
                self._ask(simulator.one_day(row))
            except Exception:
                return place
        return 0


class FunctionPolicy(_Checked):
    """`act(observations, masks)` gives an action for each row."""

    def __init__(self, act: Chooser, name: str, view: str) -> None:
        self.act, self.name, self.view = act, name, view

    def __call__(self, observations: np.ndarray, masks: np.ndarray) -> Any:
        return self.act(observations, masks)

    def _ask(self, simulator: Simulator) -> tuple[Any, Choices]:
        observations, choices = view_of(simulator.suite, self.view).look(simulator)
        # A copy, so that a function that writes to its masks is still held to the real ones.
        return self.act(observations, choices.masks.copy()), choices


class _KnownDays(Simulator):
    """The days without their future, with the methods that the first release gave them."""

    def __init__(self, simulator: Simulator) -> None:
        vars(self).update(vars(known_so_far(simulator)))

    def observations(self) -> np.ndarray:
        return view_of(self.suite).observe(self)

    def hidden(self) -> np.ndarray:
        return view_of(self.suite).critic_state(self)


class _Blindfolded(_Checked):
    """For an object whose `choose` takes the simulator: it gets a copy without the future."""

    def __init__(self, policy: Any, name: str) -> None:
        self._policy, self.name = policy, name

    def _ask(self, simulator: Simulator) -> tuple[Any, Choices]:
        return self._policy.choose(_KnownDays(simulator)), Choices(simulator.masks())


def own_policy(given: Any, name: str | None = None, view: str = DEFAULT_VIEW) -> Policy:
    """From a function, an object that can be called, or a class that makes one."""
    if isinstance(given, type):
        try:
            given = given()
        except Exception as error:
            raise InputError(
                f"Policy '{name or given.__name__}': making one without arguments raised "
                f"{described(error)}. Give an instance."
            ) from error
    name = name_of(given) if name is None else name
    if not (isinstance(name, str) and name.strip() and name.isprintable()):
        raise InputError(f"name: {name!r} is no name for a policy. Give one line of text.")
    if callable(getattr(given, "choose", None)) and not callable(given):
        return _Blindfolded(given, name)
    if callable(given):
        return FunctionPolicy(given, name, view)
    raise InputError(
        f"Policy '{name}': {given!r:.60} cannot be called. Give a rule's name, a policy file, or "
        "a function of (observations, masks)."
    )
