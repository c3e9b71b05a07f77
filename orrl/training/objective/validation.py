"""Scoring a policy on validation days, and ranking the scores."""

from collections.abc import Sequence

import numpy as np

from orrl.evaluation.metrics import METRICS
from orrl.measures import Played, measure
from orrl.policies import Policy, every_rule, play
from orrl.policies.hooks import Hook
from orrl.scenario import Scenario
from orrl.scenario.world import World
from orrl.sim import Days, DaySource, Simulator, Stream, Suite
from orrl.sim.days import without_plan
from orrl.training.objective.limits import mean_of_known, measured, shortfall
from orrl.training.objective.settings import MOST_JUDGED_SUITES, Job

# The same for every run, so that runs with different seeds can be compared.
VALIDATION_SEED = 0
LIMITED = "limited_"  # begins the key of a limited measure, which is in its limit's units
ADDED = "added"  # the key of a reward hook's term
Scores = dict[str, float]


def limited(scores: Scores) -> Scores:
    return {key.removeprefix(LIMITED): scores[key] for key in scores if key.startswith(LIMITED)}


class Validation:
    """With several suites, each figure is the mean over the first few of them."""

    def __init__(self, job: Job, sources: Sequence[DaySource], reward: Hook | None) -> None:
        self._job, self._reward = job, reward
        judged = [source.within(World(job.shift)) for source in sources[:MOST_JUDGED_SUITES]]
        self._days = [
            (source, *batch)
            for source in judged
            for count in [job.validation_days(source.scenario)]
            for batch in source.batches(VALIDATION_SEED, range(count), Stream.VALIDATION)
        ]

    def of(self, policy: Policy) -> Scores:
        """Mean metrics, and the score that training seeks to raise."""
        return _mean([self._on(policy, *suite) for suite in self._days])

    def of_rules(self) -> dict[str, Scores]:
        by_suite = [
            {name: self._on(rule, source, suite, days) for name, rule in every_rule(source).items()}
            for source, suite, days in self._days
        ]
        return {name: _mean([rules[name] for rules in by_suite]) for name in by_suite[0]}

    def rank(self, scores: Scores, least_reward: float | None = None) -> tuple[float, ...]:
        """Limits come first, and then earning no less than the policy that the run began with."""
        is_no_worse = least_reward is None or scores["reward"] >= least_reward
        return -shortfall(limited(scores), self._job.limits), is_no_worse, scores["score"]

    def _charged(self, played: Played, scenario: Scenario) -> float:
        """The costs that only training counts, on a mean day."""
        settings = self._job.settings
        an_hour, unstarted = settings.emergency_costs(scenario.room_count)
        prices = {
            "emergency_waiting": an_hour * scenario.slot_hours,
            "emergencies_unserved": unstarted,
            "late_first_cases": settings.late_first_case_cost,
        }
        return sum(prices[key] * of.mean() for key, of in measure(played, prices).items())

    def _on(self, policy: Policy, source: DaySource, suite: Suite, days: Days) -> Scores:
        has_plan, scenario, added = self._job.settings.plan, source.scenario, 0.0
        ended = Simulator(suite, days if has_plan else without_plan(days))
        while self._reward and not ended.done:
            added += float(self._reward.step(ended, policy.choose(ended)).sum()) / len(days.cases)
        policy.finish(ended)
        played = Played(ended)
        score = float(ended.rewards.mean() + added - self._charged(played, scenario))
        if not has_plan:  # reported figures count from the plan all the same
            played = Played(ended := play(policy, suite, days))
        metrics = measure(played, METRICS)
        scores = {"score": score} | ({ADDED: added} if self._reward else {})
        scores |= {
            key: float(np.nanmean(metrics[key]))
            for key in METRICS
            if not np.isnan(metrics[key]).all()
        }
        if limits := self._job.limits:
            scores |= {LIMITED + n: v for n, v in measured(scenario, ended, limits).items()}
        return scores


def _mean(by_suite: list[Scores]) -> Scores:
    keys = dict.fromkeys(key for scores in by_suite for key in scores)
    return {key: mean_of_known(s[key] for s in by_suite if key in s) for key in keys}
