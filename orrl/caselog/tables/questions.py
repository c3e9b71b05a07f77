"""An error that a flag would cure. At a terminal orrl asks, and elsewhere prints the command."""

import shlex
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from orrl.errors import InputError

if TYPE_CHECKING:  # every command imports this, and most start without pandas
    import pandas as pd

SAMPLES, MOST_CHOICES = 3, 12


class Choice(NamedTuple):
    flags: tuple[str, ...]
    shown: str


class Ask(NamedTuple):
    prompt: str
    choices: Sequence[Choice]  # the likeliest first
    blank: tuple[str, ...] = ()  # the flags to fill in, where no choice is likelier than another


class Question(InputError):
    def __init__(self, message: str, asks: Iterable[Ask] = ()) -> None:
        super().__init__(message)
        self.asks = list(asks)


def flag(role: str, name: str) -> str:
    return f"--column {shlex.quote(f'{role}={name}')}"


def flags(columns: Mapping[str, str]) -> str:
    return " ".join(flag(role, name) for role, name in columns.items())


def either(role: str, names: Sequence[str]) -> str:
    return " or ".join(flag(role, name) for name in names[:MOST_CHOICES]) or flag(role, "NAME")


def column_choice(cells: "pd.DataFrame", role: str, name: str) -> Choice:
    if not name:
        return Choice(("--column", f"{role}="), "none")
    values = cells[name].dropna().iloc[:1000].unique()[:SAMPLES]
    shown = ", ".join("".join(filter(str.isprintable, value))[:24] for value in values)
    return Choice(("--column", f"{role}={name}"), f"{name}  ({shown})")


def which_column(cells: "pd.DataFrame", role: str, names: Sequence[str]) -> Ask:
    choices = [column_choice(cells, role, name) for name in names[:MOST_CHOICES]]
    blank = () if choices else ("--column", f"{role}=NAME")
    return Ask(f"Which column holds the {role.replace('_', ' ')}?", choices, blank)


def which_value(prompt: str, option: str, values: Iterable[str], blank: str = "") -> Ask:
    choices = [Choice((option, value), value) for value in values]
    return Ask(prompt, choices, (option, blank) if blank else ())
