"""Improve any policy as it decides, by playing out the day from each choice."""

from functools import partial
from itertools import compress
from typing import NamedTuple

import numpy as np

from orrl.cores import side_by_side
from orrl.errors import InputError
from orrl.measures import Comparison
from orrl.measures.gain import standard_error
from orrl.policies.base import Policy
from orrl.policies.cards.card import Card
from orrl.policies.network import LearnedPolicy, OwnNetworkPolicy
from orrl.policies.own import BadChoice
from orrl.policies.rolling import Rolling
from orrl.policies.rules import Rule
from orrl.scenario import Scenario
from orrl.sim import ELECTIVE, Simulator
from orrl.sim.futures import Futures, FutureSource
from orrl.views import view_of

PREFIX = "look:"
USUAL_FUTURES, MOST_FUTURES = 256, 100_000
FIRST_ROUND = 32

# In place of a case. After a wait of one slot a rule would start what it had wanted to anyway, so
# waiting is also tried as a hold: the room starts no elective for some typical cases' time.
WAIT, HOLD = -1, -2
HOLD_FOR = 0.7

# In standard errors of the difference between two choices, on the same futures.
CLEARLY_BEHIND, CLEARLY_AHEAD = 2.0, 3.5
# A trained policy is seldom wrong, so most of what seems better than its choice is luck.
CLEAR_GAIN_OVER_A_RULE, CLEAR_GAIN_OVER_A_NETWORK = 0.7, 2.5


def play_out(policy: Policy, simulator: Simulator, cases: np.ndarray) -> Simulator:
    """On each live day, start that case or wait. Then leave the rest of the day to the policy."""
    simulator.step(simulator.put_on_offer(cases))
    policy.finish(simulator)
    return simulator


def _play_out_after_holding(policy: Policy, simulator: Simulator) -> Simulator:
    progress, suite = simulator.state.progress, simulator.suite
    room, until = progress["room"][0], progress["slot"][0] + HOLD_FOR * suite.time_unit
    is_elective = np.append(suite.types["urgency"] == ELECTIVE, False)
    cases = np.full(len(progress), WAIT)
    while True:
        simulator.step(simulator.put_on_offer(cases))
        turns = progress[simulator.live]
        if not (turns["slot"] < until).any():
            policy.finish(simulator)
            return simulator
        cases = policy.pick(simulator)
        held = (turns["room"] == room) & (turns["slot"] < until) & (turns["forced"] < 0)
        cases[held & is_elective[simulator.days.cases["type"][0, cases]]] = WAIT


def _is_all_ours(policy: Policy) -> bool:
    """A user's code may fail in threads."""
    if isinstance(policy, LearnedPolicy):
        return not (isinstance(policy, OwnNetworkPolicy) or policy.sight.features)
    return isinstance(policy, Rule | Card)


def require_futures(futures: object) -> None:
    if not (isinstance(futures, int | np.integer) and 1 <= futures <= MOST_FUTURES):
        raise InputError(f"futures: {futures!r} is out of range. Use 1 to {MOST_FUTURES:,}.")


class Decision(NamedTuple):
    """A case is a place in the day's queues, or WAIT."""

    case: int
    rival: int  # the base policy's choice if that was overruled, or else the next best
    gain: float  # in the reward, over the rival
    futures: int  # on which the two were compared; 0 if there was no other choice


class LookAhead(Policy):
    """A decision depends only on what a desk knows, on `futures` and on `seed`."""

    def __init__(
        self, base: Policy, scenario: Scenario, futures: int = USUAL_FUTURES, seed: int = 0
    ) -> None:
        require_futures(futures)
        if isinstance(base, Rolling):
            raise InputError(
                f"{PREFIX}{base.name}: replanning in every future would take hours for each "
                f"decision. Use {base.name} or {PREFIX}{base.base.name}."
            )
        self.name, self.base, self.futures, self.seed = PREFIX + base.name, base, futures, seed
        self._source = FutureSource(scenario, seed)
        self._is_trained = isinstance(base, LearnedPolicy)
        self._clear_gain = CLEAR_GAIN_OVER_A_NETWORK if self._is_trained else CLEAR_GAIN_OVER_A_RULE

    def choose(self, simulator: Simulator) -> np.ndarray:
        return simulator.put_on_offer(np.array([made.case for made in self.decide(simulator)], int))

    def decide(self, simulator: Simulator) -> list[Decision]:
        """One for each live day."""
        options, race = self._options(simulator), partial(self._race, simulator)
        if len(options) == 1 or not _is_all_ours(self.base):
            return list(map(race, simulator.live, options))
        return side_by_side(race, simulator.live, options)

    def _options(self, simulator: Simulator) -> list[list[int]]:
        """The base policy's choice, and then those of the cases view."""
        choices, options = view_of(simulator.suite, "cases").choices(simulator), []
        for place, usual in enumerate(self.base.pick(simulator).tolist()):
            others = choices.legal_cases(simulator, place)
            if WAIT in others and usual != WAIT and not self._is_trained:
                others.append(HOLD)
            options.append(list(dict.fromkeys([usual, *others])))
        return options

    def _rewards(self, futures: Futures, cases: list[int], rows: range) -> dict[str, np.ndarray]:
        """A hold can only be the last case."""
        plain, some = np.array([case for case in cases if case != HOLD]), np.array(rows)
        columns = np.where(plain == WAIT, WAIT, futures.columns[plain]).repeat(len(rows))
        played = [play_out(self.base, futures.play(np.tile(some, len(plain))), columns)]
        if cases[-1] == HOLD:
            played.append(_play_out_after_holding(self.base, futures.play(some)))
        return {"reward": np.concatenate([days.rewards for days in played])}

    def _race(self, simulator: Simulator, day: int, cases: list[int]) -> Decision:
        """Each round doubles the futures, and drops the choices that are clearly behind."""
        if len(cases) == 1:
            return Decision(cases[0], cases[0], 0.0, 0)
        futures = self._source.draw(*simulator.arrays[:3], day, self.futures)
        race = Comparison(partial(self._rewards, futures))
        least = 1e-6 * simulator.suite.reward_unit
        while True:
            size = min(futures.size - race.futures, max(FIRST_ROUND, race.futures))
            try:
                race.play(cases, race.add_round(size))
            except BadChoice as bad:
                bad.row = day
                raise
            rewards = np.array([race.values(case) for case in cases])
            gains = rewards.mean(axis=1) - rewards[0].mean()
            errors = standard_error(rewards - rewards[0])
            best, share = 1 + int(gains[1:].argmax()), race.futures / futures.size
            # What it would have to gain by the last round, when its error will be smaller.
            needed = self._clear_gain * errors * np.sqrt(share) + least
            hopeful = gains + CLEARLY_BEHIND * errors * np.sqrt(1 - share) > needed
            behind_by = CLEARLY_BEHIND * standard_error(rewards - rewards[best])
            hopeful &= gains + behind_by >= gains[best]
            # A few futures hold no rare disaster, and a trained policy's caution is for those.
            is_settled = hopeful.sum() == 1 and gains[best] > CLEARLY_AHEAD * errors[best]
            if share == 1 or not hopeful.any() or (is_settled and not self._is_trained):
                break
            cases = [cases[0], *compress(cases[1:], hopeful[1:])]
        usual, other = cases[0], max(WAIT, cases[best])
        if gains[best] > self._clear_gain * errors[best] + least:
            return Decision(other, usual, gains[best], race.futures)
        return Decision(usual, other, -gains[best], race.futures)


def base_of(policy: Policy) -> Policy:
    """The policy that plays out a forecast, where looking ahead or replanning is too slow."""
    return policy.base if isinstance(policy, LookAhead | Rolling) else policy
