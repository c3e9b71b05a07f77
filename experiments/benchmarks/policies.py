"""The speed of the cases view in training, and of look-ahead."""

import time
from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from unittest.mock import patch

import numpy as np

from experiments.benchmarks.figures import Figure
from experiments.benchmarks.race import our_iterations
from orrl import cluster, load_scenario
from orrl.planning import day_source
from orrl.policies import load_policy
from orrl.sim import Simulator
from orrl.training.objective.settings import Job, Settings
from orrl.training.objective.task import Asked

ITERATIONS, ROUNDS = 80, 3


def views() -> Iterator[Figure]:
    """With each view's default settings, on two cores."""
    source = day_source(load_scenario("hospital"))

    def decisions_a_second(view: str) -> float:
        task = Asked(source.scenario, view).settled()
        job = Job(**task.fields, settings=Settings(**task.usual_settings()), num_workers=1)
        with closing(our_iterations(job, source)) as steps:
            timed = list(islice(steps, 1, ITERATIONS))
        return sum(step.decisions for step in timed) / sum(step.seconds for step in timed)

    with cluster.ray_session(1):
        # In turns, because a shared machine's speed drifts.
        rounds = [[decisions_a_second(view) for view in ("types", "cases")] for _ in range(ROUNDS)]
    types, cases = np.median(rounds, axis=0)
    yield Figure("training on hospital in the types view, decisions a second", types)
    yield Figure("the same in the cases view", cases)
    yield Figure("cases / types", cases / types, at_least=0.5)


def look_ahead() -> Iterator[Figure]:
    source = day_source(load_scenario("hospital"))
    for name, days, target in (
        ("look:atcs", 20, 50),
        ("look:projected", 8, 100),
        ("look:best", 4, None),
    ):
        policy, took = load_policy(name, source), []
        with patch("orrl.policies.rules.compiled.usable_cores", lambda: 1):
            for number in range(1 + days):
                day = Simulator(source.suite, source.draw(0, range(number, number + 1)))
                while not day.done:
                    started = time.perf_counter()
                    day.step(policy.choose(day))
                    took += [time.perf_counter() - started] if number else []  # the first compiles
        yield Figure(
            f"{name} on one core, ms a decision", 1000 * float(np.mean(took)), at_most=target
        )
        yield Figure("    at the 99th percentile", 1000 * float(np.quantile(took, 0.99)))
