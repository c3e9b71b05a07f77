"""Printing tables that fit the screen and lose no figure. Users' text is never read as markup."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager

from rich import box
from rich.cells import cell_len
from rich.console import Console, JustifyMethod
from rich.progress import MofNCompleteColumn, Progress
from rich.table import Table

from orrl.cli.printing.prose import WIDTH, say
from orrl.evaluation.metrics import reported_metrics
from orrl.evaluation.results import Results
from orrl.evaluation.verdict import verdict
from orrl.report import page
from orrl.report.figures import metric_heading

GAP, WIDEST_COLUMN = 2, 40
KEPT_TOGETHER = 4  # columns: a name, its reward, and the two figures on emergencies
_NUMBER = re.compile(r"[-+]?\d|–")
# The metrics of evaluate's two tables, with their number formats.
_OUTCOME = {"reward": ",.1f", "emergency_wait": ",.0f", "emergencies_unserved": ".3f"}
_DETAIL = {
    "electives_served": ".2f",
    "nonelectives_served": ".2f",
    "nonelectives_unserved": ".2f",
    "overtime": ",.0f",
    "delay": ",.0f",
    "revenue": ",.1f",
}


def _span(widths: Sequence[int]) -> int:
    return sum(widths) + GAP * (len(widths) - 1)


def _widths(columns: Sequence[Sequence[str]]) -> list[int]:
    """If the table is too wide, its headings wrap first, and then its longest cells fold."""
    widths = [max(cell_len(line) for cell in one for line in cell.split("\n")) for one in columns]
    if _span(widths) <= WIDTH:
        return widths
    widths = [max(map(cell_len, [*heading.split(), *cells])) for heading, *cells in columns]
    most = WIDEST_COLUMN
    while _span([min(width, most) for width in widths[:KEPT_TOGETHER]]) > WIDTH:
        most -= 1
    return [min(width, most) for width in widths]


def _blocks(widths: Sequence[int]) -> Iterator[list[int]]:
    """The columns in groups that fit the screen. Each begins with the first column."""
    block = [0]
    for place in range(1, len(widths)):
        if _span([widths[n] for n in (*block, place)]) > WIDTH:
            yield block
            block = [0]
        block.append(place)
    yield block


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """A table that is too wide goes on below. Put first the columns that belong together."""
    rows = list(rows)
    columns = list(zip(headings, *rows, strict=True))
    widths = _widths(columns)
    console = Console(markup=False, highlight=False, emoji=False, width=WIDTH)
    for number, block in enumerate(_blocks(widths)):
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False, padding=(0, 0, 0, 1), show_edge=False)
        for place in block:
            has_numbers = place and any(map(_NUMBER.match, columns[place][1:]))
            side: JustifyMethod = "right" if has_numbers else "left"
            table.add_column(headings[place], justify=side, width=widths[place], overflow="fold")
        for row in rows:
            table.add_row(*(row[place] for place in block))
        if number:
            console.print()
        console.print(table)


def print_blocks(blocks: Iterable[page.Block]) -> None:
    """The words and tables of a report."""
    for block in blocks:
        if isinstance(block, page.Table):
            say(f"\n{block.caption}\n")
            print_table(block.headings, block.rows)
        elif not isinstance(block, page.Chart):
            say(f"\n{block.text}")


def print_rows(rows: Sequence[Mapping[str, str]]) -> None:
    """Each has a cell for every heading."""
    print_table(list(rows[0]), [list(row.values()) for row in rows])


@contextmanager
def progress_bar(label: str, total: int, in_logs: bool = True) -> Iterator[Callable[[float], None]]:
    """Gives a function to call with the count done. In a log file, each call is a line."""
    console = Console(stderr=True)
    if not console.is_terminal:
        console.quiet = not in_logs
        yield lambda done: console.print(f"{label}: {done} of {total}", highlight=False)
        return
    with Progress(*Progress.get_default_columns(), MofNCompleteColumn(), console=console) as bar:
        task = bar.add_task(label, total=total)
        yield lambda done: bar.update(task, completed=done)


def print_results(results: Results) -> None:
    metrics = reported_metrics(results.scenario)
    detail = _DETAIL | {key: ",.1f" for key in metrics if key not in _DETAIL | _OUTCOME}

    def cells(name: str, formats: dict[str, str]) -> Iterator[str]:
        yield name
        for key, spec in formats.items():
            scale = metrics[key].shown(results.scenario.day.slot_minutes)
            mean = results.scores[name][key].mean() * scale
            yield "–" if math.isnan(mean) else f"{mean:{spec}}"

    def gain(name: str) -> str:
        return "best rule" if name == results.best_rule else results.gain(name).text()

    say(
        f"\n{results.scenario.name}: means a day over {results.day_count:,} simulated days "
        f"(seed {results.seed}).\n"
    )
    gained = f"Gain over {results.best_rule}\n(95% interval)"
    headings = ["Policy", *map(metric_heading, _OUTCOME), gained]
    print_table(headings, ([*cells(name, _OUTCOME), gain(name)] for name in results.shown))
    print()
    headings = ["Policy", *map(metric_heading, detail)]
    print_table(headings, ([*cells(name, detail)] for name in results.shown))
    say("", *verdict(results))
