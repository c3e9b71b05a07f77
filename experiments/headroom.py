"""How much one more step of look-ahead would add to a policy, with little of a day's luck in it.

python experiments/headroom.py hospital best --days 60

A day is played by look-ahead. Wherever it overrules the policy, both choices are played out again
on fresh futures. Those differences add up to an unbiased estimate of its gain for the day (the
performance difference lemma: Kakade and Langford, 2002). The same sum on the futures that made
the choice flatters it, so that is printed as an upper figure.
"""

import argparse
from functools import partial
from itertools import count

import numpy as np
from threadpoolctl import threadpool_limits

from orrl import load_scenario
from orrl.cores import side_by_side
from orrl.measures import interval
from orrl.measures.gain import standard_error
from orrl.planning import day_source
from orrl.policies import Policy, load_policy
from orrl.policies.look_ahead import WAIT, play_out
from orrl.sim import DaySource, Simulator
from orrl.sim.futures import Futures, FutureSource
from orrl.views import view_of

FIRST_ROUND, HOPELESS = 64, 1.5  # futures; standard errors behind


def _gains(policy: Policy, futures: Futures, cases: list[int], rows: range) -> np.ndarray:
    """Over the first case [cases, futures]."""
    columns = np.where(np.array(cases) == WAIT, WAIT, futures.columns[cases]).repeat(len(rows))
    played = play_out(policy, futures.play(np.tile(rows, len(cases))), columns)
    rewards = played.rewards.reshape(len(cases), -1)
    return rewards - rewards[0]


def day_s_gain(
    policy: Policy, source: DaySource, most: int, margin: float, number: int
) -> tuple[float, float]:
    """On fresh futures, and on those that chose."""
    day = Simulator(source.suite, source.draw(1, range(number, number + 1)))
    seeds = count(number << 20)
    fresh = flattered = 0.0
    while not day.done:
        legal = view_of(source.suite, "cases").choices(day).legal_cases(day, 0)
        cases = list(dict.fromkeys([int(policy.pick(day)[0]), *legal]))
        futures = FutureSource(source.scenario, next(seeds)).draw(*day.arrays[:3], 0, 2 * most)
        gains, half = np.zeros((len(cases), 0)), futures.size // 2
        while len(cases) > 1 and (done := gains.shape[1]) < half:
            rows = range(done, min(half, max(FIRST_ROUND, 2 * done)))
            gains = np.hstack([gains, _gains(policy, futures, cases, rows)])
            hopeful = gains.mean(axis=1) + HOPELESS * standard_error(gains) >= 0
            cases, gains = np.array(cases)[hopeful].tolist(), gains[hopeful]
        best = 0
        if len(cases) > 1:
            best = int((gains.mean(axis=1) - margin * standard_error(gains)).argmax())
        if best:
            _, again = _gains(policy, futures, [cases[0], cases[best]], range(half, 2 * half))
            fresh += again.mean()
            flattered += gains[best].mean()
        day.step(day.put_on_offer(np.array([cases[best]])))
    return fresh, flattered


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario")
    parser.add_argument("policy")
    parser.add_argument("--days", type=int, default=60)
    parser.add_argument("--futures", type=int, default=512)
    parser.add_argument("--margin", type=float, default=1, help="To overrule, in standard errors.")
    flags = parser.parse_args()
    source = day_source(load_scenario(flags.scenario))
    policy = load_policy(flags.policy, source)
    with threadpool_limits(1):
        one_day = partial(day_s_gain, policy, source, flags.futures, flags.margin)
        fresh, flattered = np.array(side_by_side(one_day, range(flags.days))).T
    print(f"Look-ahead with {flags.futures} futures adds {interval(fresh).text()} a day.")
    print(f"On the futures that chose, it seems to add {interval(flattered).text()}.")


if __name__ == "__main__":
    main()
