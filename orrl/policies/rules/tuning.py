"""Fitting a rule's parameters to a scenario, once, on days that are never test days."""

from collections.abc import Sequence
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from orrl.files import remembered
from orrl.measures import Gain
from orrl.policies.base import play
from orrl.policies.rules.compiled import BlankSpace, Choose, Rule
from orrl.sim import Days, DaySource, Stream, Suite

CASES_TO_FIT_ON = 10_000
# For a rule whose work grows as the square of a day's cases.
SQUARED_CASES, FEWEST_DAYS, MOST_DAYS = 600_000, 16, 500
STEP, SWEEPS = 0.2, 4  # the first as a share of a parameter's range
PROMISING, CLEAR = 0.7, 1.8  # standard errors


class Parameter(NamedTuple):
    guess: float
    lowest: float
    highest: float


def _rewards(rule: Rule, batches: list[tuple[Suite, Days]]) -> np.ndarray:
    return np.concatenate([play(rule, *batch).rewards for batch in batches])


def tuned(
    key: str, choose: Choose, parameters: Sequence[Parameter], source: DaySource, stream: Stream
) -> list[float]:
    """The values that earn most. They are cached under `key`, so change it when the rule does."""

    def fit() -> list[float]:
        from scipy.optimize import differential_evolution

        count = min(256, max(8, CASES_TO_FIT_ON // source.scenario.most_cases))
        days = source.batches(0, range(count), stream)
        return differential_evolution(
            lambda values: -_rewards(Rule(key, choose, values), days).mean(),
            bounds=[(one.lowest, one.highest) for one in parameters],
            x0=[one.guess for one in parameters],
            popsize=6,
            maxiter=20,
            tol=1e-4,
            polish=False,
            rng=0,
        ).x.tolist()

    return remembered(f"{key}-{source.scenario.fingerprint()}", list[float], fit)


def nudged(
    key: str,
    choose: Choose,
    space: BlankSpace,
    parameters: Sequence[Parameter],
    other_guess: tuple[float, ...],
    source: DaySource,
) -> list[float]:
    """The same for a slow rule, whose guesses are good. A search on the few days that it can afford
    would fit their luck, so a value moves only if that clearly gains on further days too.
    """

    def fit() -> list[float]:
        values = tuple(one.guess for one in parameters)
        count = min(MOST_DAYS, int(SQUARED_CASES / source.suite.types["usual_count"].sum() ** 2))
        if count < FEWEST_DAYS:
            return list(values)
        spans = range(count), range(count, 3 * count)
        days = [source.batches(0, numbers, Stream.VALIDATION) for numbers in spans]

        @cache
        def rewards(tried: tuple[float, ...], part: int) -> np.ndarray:
            return _rewards(Rule(key, choose, tried, space), days[part])

        def better(tried: tuple[float, ...], kept: tuple[float, ...]) -> tuple[float, ...]:
            gains = (Gain(rewards(tried, part), rewards(kept, part)) for part in (0, 1))
            return tried if all(map(Gain.is_clear, gains, (PROMISING, CLEAR))) else kept

        values = better(other_guess, values)
        for _ in range(SWEEPS):
            before = values
            for (place, one), sign in product(enumerate(parameters), (1, -1)):
                moved = values[place] + sign * STEP * (one.highest - one.lowest)
                moved = round(min(one.highest, max(one.lowest, moved)), 9)
                values = better((*values[:place], moved, *values[place + 1 :]), values)
            if values == before:
                break
        return list(values)

    return remembered(f"{key}-{source.scenario.fingerprint()}", list[float], fit)
