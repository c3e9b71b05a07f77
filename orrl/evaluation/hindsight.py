"""The oracle over many days, and each policy's regret against it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from orrl import cluster
from orrl.cores import usable_cores
from orrl.errors import InputError
from orrl.evaluation.checker import check_schedule
from orrl.evaluation.metrics import case_table
from orrl.evaluation.store import read_table, write_table
from orrl.hindsight.solution import as_solution
from orrl.policies import every_rule, play
from orrl.scenario.costs import COSTS, cost_columns
from orrl.sim import DaySource, Simulator, Stream, with_shut

ORACLE = "oracle"
LOST_UTILITY = COSTS["unserved"].regret


class Effort(NamedTuple):
    seconds: float = 30.0  # a day
    gap: float = 0.005  # stop once a schedule is proven this close to the best
    threads: int = 1


class SolvedDay(NamedTuple):
    scores: dict[str, Any]  # a row of days.parquet
    cases: pd.DataFrame


def solve_played_day(
    source: DaySource, played: Simulator, number: int, effort: Effort, shut: tuple[int, ...] = ()
) -> SolvedDay:
    """Improve on one finished day. Its scores come from the checker, so it must pass that."""
    from orrl.hindsight.oracle import solve_day

    best = solve_day(with_shut(source.suite, shut), played.days, as_solution(played), *effort)
    played = played.one_day(0)
    played.state.outcomes[0, : len(best.outcomes)] = best.outcomes
    cases = case_table(source.scenario, played, ORACLE, [number], [shut])
    scores = check_schedule(source.scenario, cases.to_pylist())
    row = {
        "policy": ORACLE,
        "day": number,
        "emergency": "emergency" in cases["urgency"].to_pylist(),
    }
    proof = {
        "bound": max(best.bound, scores["reward"]),
        "status": best.status(effort.gap),
        "relaxed": best.relaxed,
    }
    return SolvedDay(row | scores | proof, cases.to_pandas(types_mapper=pd.ArrowDtype))


def shut_for_oracle(source: DaySource, seed: int, number: int) -> tuple[int, ...]:
    """It may use the rooms that are not staffed on that day, unless an added cost could make
    them a burden. Its bound would then be too low for a policy that has them shut. On a log's own
    lists, it has only the rooms that were staffed.
    """
    shut = source.shut_rooms(seed, range(number, number + 1), Stream.TEST)
    return shut[0] if shut and (source.scenario.added_costs or source.scenario.logged_lists) else ()


def solve_numbered_day(source: DaySource, seed: int, number: int, effort: Effort) -> SolvedDay:
    day, shut = source.draw(seed, range(number, number + 1)), shut_for_oracle(source, seed, number)
    suite = with_shut(source.suite, shut)
    played = (play(rule, suite, day) for rule in every_rule(source).values())
    return solve_played_day(source, max(played, key=lambda p: p.rewards[0]), number, effort, shut)


@dataclass
class Hindsight:
    """The oracle's finished days."""

    source: DaySource
    seed: int
    solved: dict[int, SolvedDay] = field(default_factory=dict)

    @property
    def days(self) -> pd.DataFrame:
        rows = [self.solved[number].scores for number in sorted(self.solved)]
        return pd.DataFrame(rows, index=sorted(self.solved))

    @property
    def proven_gaps(self) -> pd.Series:
        days = self.days
        return (days["bound"] - days["reward"]) / np.maximum(days["reward"].abs(), 1)

    def regret(self, scores: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
        """A row for each policy and day. The parts sum to `regret`."""
        best, tables = self.days, {}
        for name, days in scores.items():
            ours = days.loc[best.index]
            parts = {LOST_UTILITY: best["revenue"] - ours["revenue"]}
            for column, (cost, *_) in cost_columns(self.source.scenario.added_costs).items():
                part = COSTS[cost].regret
                parts[part] = parts.get(part, 0) + ours[column] - best[column]
            tables[name] = pd.DataFrame(
                {
                    "regret": best["reward"] - ours["reward"],
                    **parts,
                    "below_bound": best["bound"] - ours["reward"],
                }
            )
        return pd.concat(tables, names=["policy", "day"])

    def save(self, folder: Path) -> None:
        # Cases first: a day counts as finished once days.parquet has it.
        cases = pd.concat([self.solved[number].cases for number in sorted(self.solved)])
        for name, table in (("cases", cases), ("days", self.days)):
            stored = pa.Table.from_pandas(table, preserve_index=False)
            write_table(folder / f"{name}.parquet", stored, self.source.scenario, self.seed)

    def restore(self, folder: Path) -> None:
        days, scenario, seed = read_table(folder / "days.parquet")
        same = (scenario.fingerprint(), seed) == (self.source.scenario.fingerprint(), self.seed)
        if not same or "bound" not in days:
            raise InputError(
                f"{folder}: not the oracle's results for this scenario and seed. It holds "
                f"'{scenario.name}' with seed {seed}. Give the same flags, or another --out."
            )
        cases = pd.read_parquet(folder / "cases.parquet", dtype_backend="pyarrow")
        for row in days.to_dict("records"):
            self.solved[row["day"]] = SolvedDay(row, cases[cases["day"] == row["day"]])


def run_oracle(
    source: DaySource,
    days: int,
    seed: int,
    effort: Effort,
    folder: Path,
    address: str | None = None,
    on_day: Callable[[Hindsight], None] = lambda hindsight: None,
) -> Hindsight:
    """Solve the days that `folder` lacks, one on each core, saving each as it is finished."""
    hindsight = Hindsight(source, seed)
    if (folder / "days.parquet").exists():
        hindsight.restore(folder)
    missing = [number for number in range(days) if number not in hindsight.solved]
    source.draw(seed, range(days))  # plans the lists here, once
    every_rule(source)  # fitted once here, not in every worker
    on_day(hindsight)
    for day in _solve_in_parallel(source, seed, missing, effort, address) if missing else ():
        hindsight.solved[day.scores["day"]] = day
        hindsight.save(folder)
        on_day(hindsight)
    return hindsight


def _solve_in_parallel(
    source: DaySource, seed: int, numbers: list[int], effort: Effort, address: str | None
) -> Iterator[SolvedDay]:
    with cluster.ray_session(usable_cores(), address) as cores:
        import ray

        threads = 1 if address else max(1, cores // len(numbers))
        task = ray.remote(num_cpus=threads)(solve_numbered_day)
        effort = effort._replace(threads=threads)
        orders = (task.remote(source, seed, number, effort) for number in numbers)
        running = list(islice(orders, max(1, cores)))
        while running:
            finished, running = ray.wait(running)
            running += islice(orders, 1)
            yield ray.get(finished[0])
