"""The days as they were played, kept for `Results.cases` while they fit in memory."""

from pathlib import Path

import pandas as pd
import pyarrow as pa

from orrl.errors import InputError
from orrl.evaluation.metrics import case_table
from orrl.scenario import Scenario
from orrl.sim import ShutRooms, Simulator

MOST_CASES_KEPT = 10_000_000


class Schedules:
    def __init__(self, scenario: Scenario, file: Path | None) -> None:
        self._scenario, self.file = scenario, file
        self._played: list[tuple[Simulator, str, range, ShutRooms]] = []
        self._count = 0

    def add(self, policy: str, numbers: range, played: Simulator, shut: ShutRooms) -> None:
        self._count += int(played.days.queue[:, -1].sum())
        self._played.append((played, policy, numbers, shut))
        if self._count > MOST_CASES_KEPT:
            self._played.clear()

    def table(self) -> pd.DataFrame:
        if self._played:
            tables = [case_table(self._scenario, *part) for part in self._played]
            return pa.concat_tables(tables).to_pandas()
        if self.file is None:
            raise InputError(
                f"cases: there are {self._count:,}, and only {MOST_CASES_KEPT:,} are kept in "
                "memory. Evaluate fewer days or policies, or give out= to have them written."
            )
        return pd.read_parquet(self.file)
