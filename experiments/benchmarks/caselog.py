"""Calibration as the log grows."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from experiments.benchmarks.figures import Figure
from experiments.benchmarks.processes import seconds_and_gigabytes
from orrl import load_scenario
from orrl.calibration.synthetic import simulated_log
from orrl.planning import day_source


def calibration() -> Iterator[Figure]:
    log, measured = simulated_log(day_source(load_scenario("hospital")), days=36_000), {}
    for rows in (100_000, 1_000_000):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "log.csv")
            log[:rows].to_csv(path, index=False)
            flags = ["calibrate", str(path), "--out", f"{folder}/suite.toml"]
            work = f"from orrl.cli import app; app({flags!r}, standalone_mode=False)"
            measured[rows] = seconds_and_gigabytes("", work)
    (small, small_memory), (large, large_memory) = measured.values()
    yield Figure("calibrating 100,000 rows, with imports, seconds", small, at_most=10)
    yield Figure("    peak memory, GB", small_memory)
    yield Figure("time for 1,000,000 / 100,000 rows", large / small, at_most=12)
    yield Figure("memory for 1,000,000 / 100,000 rows", large_memory / small_memory, at_most=12)
