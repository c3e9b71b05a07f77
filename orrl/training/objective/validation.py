"""Scoring a policy on validation days, and ranking the scores."""

from collections.abc import Sequence

import numpy as np

from orrl.evaluation.metrics import METRICS
from orrl.measures import Played, measure
from orrl.policies import Policy, every_rule, play
from orrl.policies.hooks import Hook
from orrl.scenario.world import World
from orrl.sim import Days, DaySource, Simulator, Stream
from orrl.sim.days import without_plan
from orrl.training.objective.limits import mean_of_known, measured, shortfall
from orrl.training.objective.settings import MOST_JUDGED_SUITES, Job

# The same for every run, so that runs with different seeds can be compared.
VALIDATION_SEED = 0
LIMITED = "limited_"  # begins the key of a limited measure, which is in its limit's units
Scores = dict[str, float]


def limited(scores: Scores) -> Scores:
    return {key.removeprefix(LIMITED): scores[key] for key in scores if key.startswith(LIMITED)}


class Validation:
    """With several suites, each figure is the mean over the first few of them."""

    def __init__(self, job: Job, sources: Sequence[DaySource], reward: Hook | None) -> None:
        self._job, self._reward = job, reward
        judged = [source.within(World(job.shift)) for source in sources[:MOST_JUDGED_SUITES]]
        self._days = [
            (source, source.draw(VALIDATION_SEED, range(count), Stream.VALIDATION))
            for source in judged
            for count in [job.validation_days(source.scenario)]
        ]

    def of(self, policy: Policy) -> Scores:
        """Mean metrics, and the score that training seeks to raise."""
        return _mean([self._on(policy, *suite) for suite in self._days])

    def of_rules(self) -> dict[str, Scores]:
        by_suite = [
            {name: self._on(rule, source, days) for name, rule in every_rule(source).items()}
            for source, days in self._days
        ]
        return {name: _mean([rules[name] for rules in by_suite]) for name in by_suite[0]}

    def rank(self, scores: Scores, least_reward: float | None = None) -> tuple[float, ...]:
        """Limits come first, and then earning no less than the policy that the run began with."""
        is_no_worse = least_reward is None or scores["reward"] >= least_reward
        return -shortfall(limited(scores), self._job.limits), is_no_worse, scores["score"]

    def _scored(self, policy: Policy, source: DaySource, days: Days) -> tuple[float, Simulator]:
        """What training seeks to raise, and the days as it would have played them."""
        settings, scenario = self._job.settings, source.scenario
        played, added = Simulator(source.suite, days if settings.plan else without_plan(days)), 0.0
        while self._reward and not played.done:
            added += self._reward.step(played, policy.choose(played)).sum() / len(days.cases)
        policy.finish(played)
        an_hour, unstarted = settings.emergency_costs(scenario.room_count)
        prices = {
            "emergency_waiting": an_hour * scenario.slot_hours,
            "emergencies_unserved": unstarted,
            "late_first_cases": settings.late_first_case_cost,
        }
        charged = (prices[key] * of.mean() for key, of in measure(Played(played), prices).items())
        return played.rewards.mean() + added - sum(charged), played

    def _on(self, policy: Policy, source: DaySource, days: Days) -> Scores:
        score, played = self._scored(policy, source, days)
        if not self._job.settings.plan:
            played = play(policy, source.suite, days)
        metrics, scenario = measure(Played(played), METRICS), source.scenario
        scores = {"score": float(score)} | {
            key: float(np.nanmean(metrics[key]))
            for key in METRICS
            if not np.isnan(metrics[key]).all()
        }
        if limits := self._job.limits:
            scores |= {LIMITED + n: v for n, v in measured(scenario, played, limits).items()}
        return scores


def _mean(by_suite: list[Scores]) -> Scores:
    keys = dict.fromkeys(key for scores in by_suite for key in scores)
    return {key: mean_of_known(s[key] for s in by_suite if key in s) for key in keys}
