"""Printing tables. Users' text is never read as markup."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress
from rich.table import Table

from orrl.evaluation.results import Results
from orrl.evaluation.verdict import verdict

# Heading, metric and number format.
_COLUMNS = (
    ("Elect.\nserved", "electives_served", ".2f"),
    ("Non-el.\nserved", "nonelectives_served", ".2f"),
    ("Non-el.\nleft", "nonelectives_unserved", ".2f"),
    ("Overtime\n(min)", "overtime", ",.0f"),
    ("Delay\n(min)", "delay", ",.0f"),
    ("Revenue", "revenue", ",.1f"),
    ("Reward", "reward", ",.1f"),
    ("Emerg.\nwait (min)", "emergency_wait", ",.0f"),
    ("Emerg.\nleft", "emergencies_unserved", ".3f"),
)


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, padding=(0, 0, 0, 1), show_edge=False)
    for place, heading in enumerate(headings):
        table.add_column(heading, justify="right" if place else "left", no_wrap=True)
    for row in rows:
        table.add_row(*row)
    # Wider than any table: a number cut short is worse than a line that wraps.
    Console(markup=False, highlight=False, emoji=False, width=1000).print(table)


@contextmanager
def progress_bar(label: str, total: int) -> Iterator[Callable[[int], None]]:
    """Gives a function to call with the count done. In a log file, each call is a line."""
    console = Console(stderr=True)
    if not console.is_terminal:
        yield lambda done: console.print(f"{label}: {done} of {total}", highlight=False)
        return
    with Progress(*Progress.get_default_columns(), MofNCompleteColumn(), console=console) as bar:
        task = bar.add_task(label, total=total)
        yield lambda done: bar.update(task, completed=done)


def print_results(results: Results) -> None:
    from orrl.evaluation.metrics import METRICS

    def cell(name: str, key: str, spec: str) -> str:
        scale = results.scenario.day.slot_minutes if METRICS[key].is_time else 1
        mean = results.scores[name][key].mean() * scale
        return "–" if math.isnan(mean) else f"{mean:{spec}}"

    print(
        f"\n{results.scenario.name}: means a day over {results.day_count:,} simulated days "
        f"(seed {results.seed}). 'Left' means unserved.\n"
    )
    print_table(
        [
            "Policy",
            *(column[0] for column in _COLUMNS),
            f"Gain over {results.best_rule}\n(95% interval)",
        ],
        (
            [
                name,
                *(cell(name, key, spec) for _, key, spec in _COLUMNS),
                "best rule" if name == results.best_rule else results.gain(name).text(),
            ]
            for name in results.shown
        ),
    )
    print("", *verdict(results), sep="\n")
