"""If a flag would cure an error, ask at a terminal. Elsewhere, print the whole command."""

import shlex
import sys
from collections.abc import Callable, Sequence

from orrl.caselog.tables.questions import Ask, Question
from orrl.errors import InputError

COMMANDS_SHOWN = 3


def _command(arguments: Sequence[str]) -> str:
    return shlex.join(["orrl", *arguments])


def _with_commands(question: Question, arguments: Sequence[str]) -> InputError:
    asks = question.asks
    if len(asks) == 1 and not asks[0].blank:
        endings = [choice.flags for choice in asks[0].choices[:COMMANDS_SHOWN]]
    else:
        endings = [sum((ask.blank or ask.choices[0].flags for ask in asks), ())]
    lead = "Run whichever is right" if len(endings) > 1 else "The whole command is"
    commands = "".join(f"\n  {_command([*arguments, *ending])}" for ending in endings)
    return InputError(f"{question}\n{lead}:{commands}" if asks else str(question))


def _answer(ask: Ask) -> tuple[str, ...] | None:
    lines = (f"  {number}. {choice.shown}" for number, choice in enumerate(ask.choices, 1))
    print("", ask.prompt, *lines, sep="\n", file=sys.stderr)
    by_text = {choice.flags[-1].rpartition("=")[2].casefold(): choice for choice in ask.choices}
    by_text |= {str(number): choice for number, choice in enumerate(ask.choices, 1)}
    while True:
        print("Type its number, or press Enter to stop: ", end="", file=sys.stderr, flush=True)
        if not (typed := sys.stdin.readline().strip().casefold()):
            return None
        if typed in by_text:
            return by_text[typed].flags


def run_asking(run: Callable[[list[str]], object], given: Sequence[str]) -> None:
    """Each answer becomes a flag, so a scenario remembers it as it does any other."""
    arguments = list(given)
    while True:
        try:
            run(arguments)
            return
        except Question as question:
            can_ask = question.asks and all(ask.choices for ask in question.asks)
            if not (can_ask and sys.stdin and sys.stdin.isatty() and sys.stderr.isatty()):
                raise _with_commands(question, arguments) from None
            print(question, file=sys.stderr)
            flags: list[str] = []
            for ask in question.asks:
                try:
                    answer = _answer(ask)
                except KeyboardInterrupt:
                    answer = None
                if answer is None:
                    raise _with_commands(question, arguments) from None
                flags += answer
        arguments += flags
        print(f"\nGoing on as: {_command(arguments)}\n", file=sys.stderr)
