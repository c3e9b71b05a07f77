"""Calibration and the audit, as the log grows."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from experiments.benchmarks.figures import Figure
from experiments.benchmarks.processes import seconds_and_gigabytes
from orrl import load_scenario
from orrl.calibration.synthetic import simulated_log
from orrl.planning import day_source


def _as_the_log_grows(command: str, out: str, doing: str, most_seconds: int) -> Iterator[Figure]:
    log, measured = simulated_log(day_source(load_scenario("hospital")), days=36_000), {}
    for rows in (100_000, 1_000_000):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "log.csv")
            log[:rows].to_csv(path, index=False)
            flags = [command, str(path), "--out", f"{folder}/{out}"]
            work = f"from orrl.cli import app; app({flags!r}, standalone_mode=False)"
            measured[rows] = seconds_and_gigabytes("", work)
    (small, small_memory), (large, large_memory) = measured.values()
    yield Figure(f"{doing} 100,000 rows, with imports, seconds", small, at_most=most_seconds)
    yield Figure("    peak memory, GB", small_memory)
    yield Figure("time for 1,000,000 / 100,000 rows", large / small, at_most=12)
    yield Figure("memory for 1,000,000 / 100,000 rows", large_memory / small_memory, at_most=12)


def calibration() -> Iterator[Figure]:
    return _as_the_log_grows("calibrate", "suite.toml", "calibrating", 10)


def audit() -> Iterator[Figure]:
    return _as_the_log_grows("audit", "audit", "auditing", 20)
