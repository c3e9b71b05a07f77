"""The kernel against the plain reference, and evaluation as the days grow."""

import tempfile
from collections.abc import Iterator
from unittest.mock import patch

import numpy as np

from experiments.benchmarks.figures import Figure, seconds
from experiments.benchmarks.processes import seconds_and_gigabytes
from orrl import load_scenario
from orrl.cores import usable_cores
from orrl.planning import day_source
from orrl.policies import load_policy, play
from orrl.policies.rules.paper import priority_order
from tests.reference import Reference, by_priority, cases_of


def rules() -> Iterator[Figure]:
    source = day_source(load_scenario("paper-tables"))
    days, rule = source.draw(0, range(5000)), load_policy("ne-lpt", source)
    reference = Reference(source.scenario)
    choose = by_priority(priority_order("ne-lpt", source.suite))

    def in_kernel(cores: int) -> float:
        with patch("orrl.policies.rules.compiled.usable_cores", lambda: cores):
            return 5000 / seconds(lambda: play(rule, source.suite, days))

    def in_python() -> float:
        some = [
            (cases_of(source.scenario, days, n), days.turn_order[n].tolist()) for n in range(100)
        ]
        return 100 / seconds(lambda: [reference.play(*day, choose) for day in some])

    # In turns, because a shared machine's speed drifts.
    rounds = [(in_kernel(usable_cores()), in_kernel(1), in_python()) for _ in range(51)]
    kernel, one_core, plain = np.median(rounds, axis=0)
    yield Figure("ne-lpt in the kernel, days a second", kernel)
    yield Figure("ne-lpt in the plain reference, days a second", plain)
    yield Figure("kernel / reference", kernel / plain, at_least=100)
    yield Figure("    with the kernel held to one core, as the reference is", one_core / plain)


def evaluation() -> Iterator[Figure]:
    measured = {}
    for days in (10_000, 100_000):
        with tempfile.TemporaryDirectory() as folder:
            measured[days] = seconds_and_gigabytes(
                "import orrl; orrl.evaluate('paper-tables', days=2)",
                f"orrl.evaluate('paper-tables', days={days}, out={folder!r}, report=False)",
            )
        yield Figure(
            f"evaluating {days:,} days with their Parquet files, seconds", measured[days][0]
        )
    yield Figure(
        "time for 100,000 / 10,000 days", measured[100_000][0] / measured[10_000][0], at_most=12
    )
    yield Figure("peak memory for 100,000 days, GB", measured[100_000][1], at_most=2)


def decision() -> Iterator[Figure]:
    """Observation, mask and network for one room, in a process that never imports Ray."""
    setup = """
import orrl
from orrl.planning import day_source
from orrl.sim import Simulator
source = day_source(orrl.load_scenario("paper-tables"))
policy = orrl.load_policy("learned", "paper-tables")
day = Simulator(source.suite, source.draw(0, range(1)))
policy.choose(day)
"""
    work = "[policy.choose(day) for _ in range(10_000)]; assert 'ray' not in sys.modules"
    took, _ = seconds_and_gigabytes(setup, work)
    yield Figure("one decision for one room, ms", took / 10, at_most=0.2)
