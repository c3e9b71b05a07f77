"""Train, evaluate and solve everything that the paper reports."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from orrl import api, cluster
from orrl.cores import usable_cores
from orrl.evaluation.compare import compare
from orrl.evaluation.hindsight import Effort, Hindsight, run_oracle
from orrl.evaluation.results import Results
from orrl.files import require_unused
from orrl.planning import day_source
from orrl.policies import every_rule
from orrl.report import comparison, days
from orrl.report.page import Block, Heading, Text, write_page
from orrl.report.results import details
from orrl.scenario import load_scenario
from orrl.sim import DaySource
from orrl.study.theory import EXAMPLES, TINY_TRAINING, theory_blocks, tiny_scenario
from orrl.training.runs.record import RunRecord, load_record

SCENARIOS = ("paper-tables", "paper-guarded", "paper")
WITH_ORACLE = ("paper-tables", "paper")


class Scale(NamedTuple):
    iterations: int | None
    tiny_iterations: int
    test_days: int
    oracle_days: int
    oracle_seconds: float


FULL = Scale(None, 100, 5000, 30, 30)
QUICK = Scale(50, 40, 500, 2, 8)


class Chapter(NamedTuple):
    source: DaySource
    results: Results
    record: RunRecord
    hindsight: Hindsight | None


def reproduce_paper(out: Path, scale: Scale, seed: int = 0) -> Path:
    require_unused(out)
    with cluster.ray_session(usable_cores()):
        chapters = {name: _chapter(name, out / name, scale, seed) for name in SCENARIOS}
        _say("Training on the tiny days")
        trained = {name: _tiny(name, out / "tiny" / name, scale, seed) for name in EXAMPLES}
    blocks = [*_summary(chapters, scale), *_chapters(chapters), *theory_blocks(trained)]
    write_page(out / "report.html", "Multi-agent scheduling of operating rooms, reproduced", blocks)
    return out / "report.html"


def _say(step: str) -> None:
    print(step, file=sys.stderr)


def _chapter(name: str, folder: Path, scale: Scale, seed: int) -> Chapter:
    source = day_source(load_scenario(name))
    _say(f"{name}: training")
    policy = api.train(source.scenario, out=folder, seed=seed, iterations=scale.iterations)
    policies = api.named_policies(source, [*every_rule(source).values(), policy])
    results = compare(source, policies, scale.test_days, seed, folder)

    def progress(so_far: Hindsight) -> None:
        _say(f"{name}: oracle, {len(so_far.solved)} of {scale.oracle_days} days")

    hindsight = None
    if name in WITH_ORACLE:
        effort, out = Effort(scale.oracle_seconds), folder / "oracle"
        hindsight = run_oracle(source, scale.oracle_days, seed, effort, out, on_day=progress)
    return Chapter(source, results, load_record(folder), hindsight)


def _tiny(name: str, folder: Path, scale: Scale, seed: int) -> Results:
    scenario = tiny_scenario(name)
    policy = api.train(
        scenario,
        out=folder,
        seed=seed,
        num_workers=0,
        iterations=scale.tiny_iterations,
        settings=TINY_TRAINING,
        quiet=True,
    )
    return api.evaluate(scenario, policy, days=10 * scale.test_days, seed=seed)


def _summary(chapters: dict[str, Chapter], scale: Scale) -> Iterator[Block]:
    if scale == QUICK:
        yield Text(
            "This is the quick run. Its policies are barely trained and its oracle is hurried.",
            "warning",
        )
    for name, chapter in chapters.items():
        yield Heading(f"{name}: {chapter.source.scenario.description}", 3)
        yield from comparison.answer(chapter.results)
        if chapter.hindsight:
            yield Text(days.oracle_sentence(chapter.hindsight), "note")


def _chapters(chapters: dict[str, Chapter]) -> Iterator[Block]:
    for name, chapter in chapters.items():
        record = chapter.record
        yield Heading(name)
        yield Text(
            f"The plan has {len(chapter.source.plan.cases)} electives "
            f"({chapter.source.plan.status}). Training took {record.training_seconds:.0f} seconds "
            f"and {record.decisions:,} decisions on {usable_cores()} cores."
        )
        yield comparison.gain_table(chapter.results)
        yield from details(*chapter)
