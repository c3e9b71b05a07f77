"""Fitting a card to a teacher's choices.

A card is a logit model of each choice, whose terms are added one at a time. Later rounds ask the
teacher about the turns that the card itself gets into (DAgger: Ross, Gordon and Bagnell, 2011).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from orrl.policies.base import Policy, play
from orrl.policies.cards.card import Card, Line
from orrl.policies.cards.terms import ANY_CASE, PROJECTED_GAIN, TERMS, YES, term_values
from orrl.sim import Days, DaySource, Simulator, Stream, Suite
from orrl.views.cases import CasesView

ROUNDS = 4
CAPS = 70, 98  # percentiles of a term's size, either of which may become its `up_to`
RIDGE = 1e-5  # or a teacher that some terms describe exactly would have no best fit


class Lessons(NamedTuple):
    """A row for each legal action at each turn. Waiting has a row of zeros."""

    values: np.ndarray  # [rows, terms]
    is_chosen: np.ndarray  # by the teacher
    counts: np.ndarray  # of each turn's rows


def _lessons(teacher: Policy, player: Policy, suite: Suite, days: Days) -> list[Lessons]:
    """At the turns that have a choice, and where the teacher's is one that a card could make."""
    simulator, lessons = Simulator(suite, days), []
    while not simulator.done:
        (seen, choices), taught = CasesView().packed(simulator), teacher.pick(simulator)
        values = np.zeros((*choices.masks.shape, len(TERMS)), np.float32)
        values[:, 1:][seen.offered] = term_values(TERMS, seen, suite)
        is_chosen, counts = choices.masks & (choices.cases == taught[:, None]), choices.masks.sum(1)
        turns = is_chosen.any(axis=1) & (counts > 1)
        rows = choices.masks & turns[:, None]
        lessons.append(Lessons(values[rows], is_chosen[rows], counts[turns]))
        simulator.step(
            simulator.put_on_offer(taught if player is teacher else player.pick(simulator))
        )
    return lessons


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")


def _options(values: np.ndarray) -> list[tuple[str, float | None]]:
    """Each term that is ever other than 0, with each `up_to` that it may have."""
    options: list[tuple[str, float | None]] = []
    for (name, term), column in zip(TERMS.items(), values.T, strict=True):
        sizes = np.abs(column[np.abs(column) > 1e-4])
        if len(sizes):
            caps = [None] if term.unit == YES else map(_rounded, np.percentile(sizes, CAPS))
            options += [(name, cap) for cap in dict.fromkeys(caps)]
    return options


class _Logit:
    def __init__(self, lessons: Lessons, options: list[tuple[str, float | None]]) -> None:
        most = np.array([cap or 1 for _, cap in options], np.float32)
        columns = lessons.values[:, [list(TERMS).index(name) for name, _ in options]]
        self.inputs, self.scales = columns.clip(-most, most) / most, most
        self._counts, self._is_chosen = lessons.counts, lessons.is_chosen
        self._firsts = self._counts.cumsum() - self._counts

    def _chances(self, scores: np.ndarray) -> np.ndarray:
        odds = np.exp(scores - np.maximum.reduceat(scores, self._firsts).repeat(self._counts))
        return odds / np.add.reduceat(odds, self._firsts).repeat(self._counts)

    def fit(self, chosen: list[int], guess: np.ndarray) -> np.ndarray:
        inputs, turns = self.inputs[:, chosen].astype(float), len(self._counts)

        def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
            chances = self._chances(inputs @ weights)
            surprise = -np.log(chances[self._is_chosen] + 1e-300).mean()
            slope = (chances - self._is_chosen) @ inputs / turns
            return surprise + RIDGE * weights @ weights / 2, slope + RIDGE * weights

        return minimize(loss, guess, jac=True, method="L-BFGS-B", options={"ftol": 1e-6}).x

    def promise(self, chosen: list[int], weights: np.ndarray) -> np.ndarray:
        """About how far each option would lower the loss, by a step of Newton's method."""
        chances = self._chances(self.inputs[:, chosen] @ weights).astype(np.float32)
        weighted, turns = chances[:, None] * self.inputs, len(self._counts)
        means = np.add.reduceat(weighted, self._firsts)
        curve = (weighted.T @ self.inputs - means.T @ means) / turns
        curve = curve + RIDGE * np.eye(len(curve))
        known = np.linalg.solve(curve[np.ix_(chosen, chosen)], curve[chosen])
        fresh = curve.diagonal() - (curve[chosen] * known).sum(axis=0)
        return ((chances - self._is_chosen) @ self.inputs / turns) ** 2 / fresh.clip(RIDGE)


def card_for(lessons: Lessons, size: int) -> Card:
    if not len(lessons.counts):  # no turn had a choice
        return Card({ANY_CASE: Line(points=1)})
    options = _options(lessons.values)
    logit, chosen = _Logit(lessons, options), [options.index((ANY_CASE, None))]
    weights = logit.fit(chosen, np.zeros(1))
    while len(chosen) < size:
        used = {options[n][0] for n in chosen}
        promise = logit.promise(chosen, weights) * [name not in used for name, _ in options]
        if promise.max() < 1e-7:
            break
        chosen.append(int(promise.argmax()))
        weights = logit.fit(chosen, np.append(weights, 0))
    points = {options[n]: one / logit.scales[n] for n, one in zip(chosen, weights, strict=True)}
    # If it can be, a point is a unit of reward.
    unit = next((one for (name, _), one in points.items() if name == PROJECTED_GAIN and one > 0), 1)
    return Card(
        {n: Line(points=_rounded(one / unit), up_to=cap) for (n, cap), one in points.items()}
    )


def distilled(
    teacher: Policy, source: DaySource, size: int, days: int, seed: int, done: Callable[[int], None]
) -> Card:
    """Each round plays that many training days. The card that does best on validation days wins."""
    lessons: list[Lessons] = []
    cards: list[Card] = []
    for number in range(ROUNDS):
        drawn = source.draw(seed, range(number * days, (number + 1) * days), Stream.TRAINING)
        lessons += _lessons(teacher, cards[-1] if cards else teacher, source.suite, drawn)
        empty = Lessons(np.zeros((0, len(TERMS)), np.float32), np.zeros(0, bool), np.zeros(0, int))
        cards.append(
            card_for(Lessons(*map(np.concatenate, zip(empty, *lessons, strict=True))), size)
        )
        done(number + 1)
    judged = source.draw(seed, range(ROUNDS * days), Stream.VALIDATION)
    return max(reversed(cards), key=lambda card: play(card, source.suite, judged).rewards.mean())


def agreement(card: Card, teacher: Policy, suite: Suite, days: Days) -> tuple[int, int]:
    """On the teacher's own days: the turns at which they agree, and all that had a choice."""
    simulator, same, turns = Simulator(suite, days), 0, 0
    while not simulator.done:
        taught, is_free = teacher.pick(simulator), simulator.state.progress["forced"] < 0
        has_a_choice = is_free[simulator.live]
        same += int((has_a_choice & (card.pick(simulator) == taught)).sum())
        turns += int(has_a_choice.sum())
        simulator.step(simulator.put_on_offer(taught))
    return same, turns
