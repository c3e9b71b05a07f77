"""The `orrl` command. Each file parses one subcommand, calls the library and prints."""

import io
import signal
import sys
from collections.abc import Sequence
from functools import partial

import typer

from orrl.cli import (
    backtest,
    calibrate,
    desk,
    evaluate,
    feed,
    node,
    oracle,
    plan,
    reproduce,
    suites,
    train,
    tune,
)
from orrl.cli.asking import run_asking
from orrl.errors import InputError, SolverError

app = typer.Typer(
    help="Decide which case each operating room starts next.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    train.train,
    tune.tune,
    suites.suites,
    evaluate.evaluate,
    oracle.oracle,
    plan.plan,
    calibrate.calibrate,
    backtest.backtest,
    reproduce.reproduce,
    node.node,
):
    app.command()(command)
app.add_typer(desk.commands, name="desk")
app.add_typer(feed.commands, name="feed")


def main(arguments: Sequence[str] | None = None) -> None:
    # So that a polite kill cleans up just as Ctrl-C does.
    signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name that the terminal cannot show
    try:
        run_asking(partial(app, prog_name="orrl"), sys.argv[1:] if arguments is None else arguments)
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except (OSError, SolverError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(1)
