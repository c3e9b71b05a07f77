"""Timing any trainer in the same way."""

import math
from collections.abc import Callable, Generator
from contextlib import closing
from typing import NamedTuple

from orrl.policies import LearnedPolicy, play
from orrl.sim import DaySource, Stream
from orrl.training.objective.settings import Job
from orrl.training.runs.trainer import IMPATIENCES, open_trainer

JUDGED_ON_DAYS = 2000
CHECK_EVERY = 1.1  # times the seconds so far, so that every trainer is timed as finely


class Iteration(NamedTuple):
    decisions: int  # those learned from
    seconds: float  # to sample them and learn; nothing runs between two iterations
    policy: Callable[[], LearnedPolicy]


class Race(NamedTuple):
    decisions_a_second: float
    seconds: float
    best_reward: float


def our_iterations(job: Job, source: DaySource) -> Generator[Iteration]:
    """At a constant learning rate and entropy."""
    with open_trainer(job, source) as trainer:
        trainer.warm_up()
        while True:
            step = trainer.step(0)
            yield Iteration(step.decisions, step.seconds, trainer.policy)


def race(steps: Generator[Iteration], source: DaySource, goal: float, patience: float) -> Race:
    """Train until `goal` on validation days. Checking is not timed, nor is the first iteration.

    That one loads compiled code, which takes every trainer about as long.
    """
    days = source.draw(0, range(JUDGED_ON_DAYS), Stream.VALIDATION)
    decisions, spent, checked, best = 0, 0.0, 1.0, -math.inf
    with closing(steps):
        next(steps)
        for count, took, policy in steps:
            decisions, spent = decisions + count, spent + took
            if goal < math.inf and (spent > CHECK_EVERY * checked or spent >= patience):
                tried = map(policy().impatient, IMPATIENCES)
                rewards = [play(each, source.suite, days).rewards.mean() for each in tried]
                best, checked = max(best, *rewards), spent
            if best >= goal or spent >= patience:
                break
    return Race(decisions / spent, spent, best)


def speed(steps: Generator[Iteration], source: DaySource, seconds: float) -> float:
    return race(steps, source, math.inf, seconds).decisions_a_second
