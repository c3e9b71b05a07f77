"""The report that train, evaluate and oracle write."""

from collections.abc import Iterator
from pathlib import Path

from orrl.evaluation.hindsight import Effort, Hindsight, shut_for_oracle, solve_played_day
from orrl.evaluation.results import Results
from orrl.report import charts, comparison, days
from orrl.report.page import Block, Chart, Heading, Text, write_page
from orrl.report.published import beside_published
from orrl.sim import DaySource
from orrl.training.runs.record import RunRecord

ONE_DAY_EFFORT = Effort(seconds=6, gap=0.01)


def details(
    source: DaySource, results: Results, record: RunRecord | None, hindsight: Hindsight | None
) -> Iterator[Block]:
    yield from comparison.theatre_table(results)
    yield from comparison.type_tables(results)
    yield from comparison.subset_tables(results)
    yield from days.schedules(results)
    if hindsight:
        yield from days.regret(results, hindsight)
    else:
        day = list(days.example_days(results).values())[-1]
        played = results.sample[days.leading_policy(results)].one_day(day)
        shut = shut_for_oracle(source, results.seed, day)
        solved = solve_played_day(source, played, day, ONE_DAY_EFFORT, shut)
        yield from days.beside_oracle(results, solved)
    if record and record.curve:
        yield Heading("Learning", 3)
        yield Chart(
            f"On validation days. The policy kept is that of iteration {record.best_iteration:,} "
            f"of {record.iterations:,}.",
            charts.learning_curve(record, source.scenario.day.slot_minutes),
        )
    yield from comparison.behaviour(results)
    if not results.world:
        yield from beside_published(results)


def write_report(
    folder: Path,
    source: DaySource,
    results: Results,
    record: RunRecord | None = None,
    hindsight: Hindsight | None = None,
) -> None:
    scenario = source.scenario
    about = (
        f"{scenario.description} {scenario.room_count} rooms, {scenario.clock(0)} to "
        f"{scenario.clock(scenario.slots)}. Seed {results.seed}."
    )
    blocks = [
        *([Text(days.oracle_sentence(hindsight), "answer")] if hindsight else []),
        *comparison.answer(results),
        comparison.gain_table(results),
        Text(about, "note"),
        *details(source, results, record, hindsight),
    ]
    write_page(folder / "report.html", f"Which case next? Results for {scenario.name}", blocks)
