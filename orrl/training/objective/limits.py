"""Limits on a policy's measures, and the Lagrange multipliers that hold training to them."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from orrl.errors import InputError
from orrl.scenario import Scenario
from orrl.sim import Simulator, Suite
from orrl.training.objective.limited import limited_by, require_measurable

Limits = Mapping[str, float]

MARGIN = 0.03  # training aims this far inside each limit, since other days will differ
SMALLEST_PRICE, HIGHEST_PRESSURE, DAMPING = 0.02, 9.0, 1.2


def parse_limits(texts: Iterable[str]) -> dict[str, float]:
    """From MEASURE=VALUE, as typed after --limit."""
    limits: dict[str, float] = {}
    for text in texts:
        name, _, value = text.rpartition("=") if "=" in text else (text, "", "")
        limited, value = limited_by(name), value.strip()
        try:
            number = float(value.removesuffix("%")) / (100 if value.endswith("%") else 1)
        except ValueError:
            raise InputError(f"limit: write '{text}' as {limited.name}=NUMBER.") from None
        if value.endswith("%") and not limited.is_minimum:
            raise InputError(f"limit: {limited.name} is in {limited.about.unit}, not per cent.")
        _add(limits, limited.name, number)
    return limits


def _add(limits: dict[str, float], name: str, value: float) -> None:
    if name in limits and limits[name] != value:
        raise InputError(f"limit: {name} is given twice, with different values. Keep one.")
    limits[name] = value


def checked_limits(limits: Limits, scenarios: Sequence[Scenario]) -> dict[str, float]:
    """Each under its one proper name."""
    if not isinstance(limits, Mapping):
        raise InputError('limits: give a dictionary, such as {"urgent_wait": 20}.')
    checked: dict[str, float] = {}
    for name, value in limits.items():
        limited = limited_by(str(name))
        is_number = isinstance(value, int | float | np.number) and not isinstance(value, bool)
        if not (is_number and 0 <= value <= (1 if limited.is_minimum else 1e9)):
            wanted = "a share from 0 to 1" if limited.is_minimum else "a number, 0 or more"
            raise InputError(f"limit: {name} must be {wanted}, not {value!r}.")
        require_measurable(limited, list(scenarios))
        _add(checked, limited.name, float(value))
    return checked


def mean_of_known(values: Iterable[float]) -> float:
    known = [value for value in values if not math.isnan(value)]
    return float(np.mean(known)) if known else math.nan


def measured(scenario: Scenario, played: Simulator, names: Iterable[str]) -> dict[str, float]:
    """What each limit bounds, in its units. One is NaN if no day had a case for it."""
    limited = {name: limited_by(name) for name in names}
    return {name: one.over(one.by_day(scenario, played)) for name, one in limited.items()}


def excess(name: str, value: float, limit: float) -> float:
    """How far a value lies beyond its limit, as a share of what that allows. Negative within it."""
    if math.isnan(value):  # no such case started, which is no success
        return 1.0
    if limited_by(name).is_minimum:
        value, limit = 1 - value, 1 - limit
    return round(value - limit, 12) / max(limit, 1e-3)


def shortfall(values: Mapping[str, float], limits: Limits) -> float:
    """0 if every limit is met."""
    return sum(max(0.0, excess(name, values[name], limit)) for name, limit in limits.items())


def unit_price(name: str, multiplier: float, suite: Suite) -> float:
    """In the scenario's reward, for a slot or for a case."""
    return multiplier * suite.reward_unit / (suite.time_unit if limited_by(name).is_time else 1)


class UnmetLimits(UserWarning):
    """Training ended, but no policy kept to its limits."""


def unmet_text(training: Mapping[str, Any]) -> str | None:
    """From what a policy's file says of its training."""
    values = training.get("measures", {})
    missed = [
        f"{name} reached {values[name]:.3g} at the nearest, against a limit of {limit:g}"
        if not math.isnan(values[name])
        else f"{name} could not be measured, since no such case started"
        for name, limit in training.get("limits", {}).items()
        if excess(name, values[name], limit) > 0
    ]
    if not missed:
        return None
    return (
        f"The limits were not met on validation days: {'; '.join(missed)}. The policy kept is the "
        "one that came nearest to them all. Train for longer, or loosen a limit."
    )


class Multipliers:
    """Each rises while its limit is broken, and falls back to 0 while it is kept.

    A multiplier is a price in typical utilities, for a case or for a typical case's time. It is
    the exponential of a pressure, so that it can find its scale, whatever that is.
    """

    def __init__(self, limits: Limits, pressures: dict[str, float]) -> None:
        self.limits, self.pressures = limits, pressures
        self._recent = dict.fromkeys(limits, 0.0)
        # The saved policy takes its likeliest action, and so differs from the one that explores.
        self._offsets = dict.fromkeys(limits, 0.0)

    @property
    def values(self) -> dict[str, float]:
        return {name: SMALLEST_PRICE * math.expm1(self._damped(name)) for name in self.limits}

    def _damped(self, name: str) -> float:
        """A policy follows a price slowly, so the pressure alone would swing about its level."""
        pressure, error = self.pressures.get(name, 0.0), self._recent[name] + self._offsets[name]
        return max(0.0, pressure + DAMPING * (error + MARGIN)) if pressure else 0.0

    def adjust(self, explored: Mapping[str, float], share_of_run: float) -> None:
        """After an iteration, which was that share of the whole run."""
        rate = min(0.5, max(0.04, 40 * share_of_run))
        for name, value in explored.items():
            if math.isnan(value):
                continue
            over = min(1.0, excess(name, value, self.limits[name]))
            self._recent[name] += 0.2 * (over - self._recent[name])
            error = min(1.0, max(-1.0, over + self._offsets[name] + MARGIN))
            pressure = self.pressures.get(name, 0) + rate * error
            self.pressures[name] = min(HIGHEST_PRESSURE, max(0.0, pressure))

    def compare(self, validated: Mapping[str, float]) -> None:
        for name, limit in self.limits.items():
            gap = min(1.0, excess(name, validated[name], limit)) - self._recent[name]
            self._offsets[name] += 0.4 * (min(0.3, max(-0.3, gap)) - self._offsets[name])
