"""Play several policies on the same days."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq

from orrl.errors import InputError
from orrl.evaluation.by_type import ByType
from orrl.evaluation.metrics import case_table, day_table
from orrl.evaluation.results import Results, named_rule
from orrl.evaluation.schedules import Schedules
from orrl.evaluation.store import stamp, write_days_and_summary
from orrl.files import atomic_file
from orrl.measures import Played
from orrl.policies import Policy
from orrl.policies.experience import cautions, trained_among
from orrl.policies.own import BadChoice
from orrl.policies.registry import baselines
from orrl.policies.rolling import Rolling
from orrl.policies.rules import COORDINATOR
from orrl.policies.staffed import play_staffed
from orrl.sim import Days, DaySource, ShutRooms, Simulator, Stream

MAX_DAYS = 1_000_000
Chunk = tuple[range, Days, ShutRooms]


def require_day_count(days: int) -> None:
    if not 1 <= days <= MAX_DAYS:
        raise InputError(f"days: {days:,} is out of range. Use 1 to {MAX_DAYS:,}.")


def day_chunks(
    source: DaySource, days: int, seed: int, stream: Stream = Stream.TEST
) -> Iterator[Chunk]:
    for numbers, drawn in source.chunks(seed, days, stream):
        yield numbers, drawn, source.shut_rooms(seed, numbers, stream)


def played_on(source: DaySource, name: str, policy: Policy, chunk: Chunk) -> Simulator:
    numbers, days, shut = chunk
    try:
        return play_staffed(policy, source.suite, days, shut)
    except BadChoice as bad:
        raise bad.on_day(source.scenario, name, numbers[bad.row]) from bad.__cause__


def compare(
    source: DaySource,
    policies: Mapping[str, Policy],
    days: int,
    seed: int,
    folder: Path | None = None,
    stream: Stream = Stream.TEST,
) -> Results:
    """Score `policies` and every rule on the first days of a seed."""
    require_day_count(days)
    return compare_on(source, policies, day_chunks(source, days, seed, stream), seed, folder)


def compare_on(
    source: DaySource,
    policies: Mapping[str, Policy],
    chunks: Iterable[Chunk],
    seed: int,
    folder: Path | None = None,
    already_played: Mapping[str, Simulator] = {},
) -> Results:
    """Cases go to `folder` chunk by chunk, so memory does not grow with them.

    If there is only one chunk, some policies' days may come `already_played`.
    """
    rules = baselines(source, policies)
    everyone = {**rules, **policies}
    parts: dict[str, list[pd.DataFrame]] = {name: [] for name in everyone}
    sample: dict[str, Simulator] = {}
    by_type = ByType(source.scenario, named_rule(rules, COORDINATOR))
    rolling = {name: one for name, one in everyone.items() if isinstance(one, Rolling)}
    before = {name: one.solved.copy() for name, one in rolling.items()}
    schedules = Schedules(source.scenario, folder and folder / "cases.parquet")
    with ExitStack() as stack:
        writer = None
        for numbers, days, shut in chunks:
            tallies = {}
            for name, policy in everyone.items():
                played = already_played.get(name)
                played = played or played_on(source, name, policy, (numbers, days, shut))
                if name in policies:
                    schedules.add(name, numbers, played, shut)
                sample.setdefault(name, played)
                tallies[name] = Played(played).tally
                parts[name].append(day_table(source.scenario, played, shut).set_axis(numbers))
                if folder and name in policies:
                    cases = case_table(source.scenario, played, name, numbers, shut)
                    cases = stamp(cases, source.scenario, seed, source.world)
                    if writer is None:
                        file = stack.enter_context(atomic_file(folder / "cases.parquet"))
                        writer = stack.enter_context(
                            pq.ParquetWriter(file, cases.schema, compression="zstd")
                        )
                    writer.write_table(cases)
            by_type.add(tallies)
    scores = {name: pd.concat(frames) for name, frames in parts.items()}
    results = Results(
        source.scenario,
        seed,
        tuple(policies),
        tuple(rules),
        scores,
        sample,
        schedules,
        by_type.table(),
        (*cautions(everyone, source.scenario), *source.world.cautions(source.scenario)),
        {name: one.solved - before[name] for name, one in rolling.items()},
        source.world,
        trained_among(policies),
    )
    if folder:
        write_days_and_summary(results, folder)
    return results
