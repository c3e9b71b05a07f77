"""Fitting a rule's parameters to a scenario, once, on days that are never test days."""

from collections.abc import Sequence
from typing import NamedTuple

from orrl.files import remembered
from orrl.policies.base import play
from orrl.policies.rules.compiled import Choose, Rule
from orrl.sim import DaySource, Stream

CASES_TO_FIT_ON = 10_000


class Parameter(NamedTuple):
    guess: float
    lowest: float
    highest: float


def tuned(
    key: str, choose: Choose, parameters: Sequence[Parameter], source: DaySource, stream: Stream
) -> list[float]:
    """The values that earn most. They are cached under `key`, so change it when the rule does."""

    def fit() -> list[float]:
        from scipy.optimize import differential_evolution

        count = min(256, max(8, CASES_TO_FIT_ON // source.scenario.most_cases))
        days = source.draw(0, range(count), stream)
        return differential_evolution(
            lambda values: -play(Rule(key, choose, values), source.suite, days).rewards.mean(),
            bounds=[(one.lowest, one.highest) for one in parameters],
            x0=[one.guess for one in parameters],
            popsize=6,
            maxiter=20,
            tol=1e-4,
            polish=False,
            rng=0,
        ).x.tolist()

    return remembered(f"{key}-{source.scenario.fingerprint()}", list[float], fit)
