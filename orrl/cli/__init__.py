"""The `orrl` command. Each file parses one subcommand, calls the library and prints."""

import io
import signal
import sys
from collections.abc import Sequence
from functools import partial
from itertools import chain
from types import ModuleType
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from orrl.cli import (
    audit,
    backtest,
    bench,
    calibrate,
    compare,
    desk,
    distill,
    evaluate,
    feed,
    node,
    oracle,
    plan,
    reproduce,
    study,
    suites,
    train,
    tune,
)
from orrl.cli.asking import run_asking
from orrl.errors import InputError, SolverError
from orrl.version import versions_text

# A module has either a function with its own name, or a group of `commands`.
_COMMANDS_FOR = {
    "researchers": (train, tune, study, evaluate, bench, distill, oracle, suites, reproduce, node),
    "analysts": (calibrate, backtest, compare, audit),
    "schedulers and coordinators": (plan, desk),
    "interface engineers": (feed,),
}


def _name(module: ModuleType) -> str:
    return module.__name__.removeprefix("orrl.cli.")


class _GroupedByUser(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        for users, modules in _COMMANDS_FOR.items():
            about = {n: self.commands[n].get_short_help_str(limit=200) for n in map(_name, modules)}
            with formatter.section(f"For {users}"):
                formatter.write_dl([(name.ljust(width), text) for name, text in about.items()])


app = typer.Typer(
    cls=_GroupedByUser,
    help="Decide which case each operating room starts next.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for module in chain(*_COMMANDS_FOR.values()):
    if hasattr(module, "commands"):
        app.add_typer(module.commands, name=_name(module))
    else:
        app.command()(getattr(module, _name(module)))


def _print_version(is_asked: bool) -> None:
    if is_asked:
        print(versions_text())
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version, and exit.")
    ] = False,
) -> None:
    """Those that come before a command."""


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
