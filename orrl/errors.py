"""The errors that a command reports in one message, as opposed to a fault in orrl."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the file, the field or row, and the cure."""


class SolverError(RuntimeError):
    """A solver failed, which is not the same as running out of time."""


def suggestion(wrong: str, known: Iterable[str], always: bool = False) -> str:
    """A sentence with the likeliest intended name, or else the choices.

    With `always`, the nearest name is given however far it is.
    """
    names = list(known)
    by_lowercase = {name.lower(): name for name in names}
    close = get_close_matches(wrong.lower(), by_lowercase, n=1, cutoff=0 if always else 0.6)
    if close:
        return f"Did you mean '{by_lowercase[close[0]]}'?"
    if not names:
        return "None is defined."
    return f"Choose from: {', '.join(names[:20])}{', ...' if len(names) > 20 else ''}."


def require_unchanged(folder: object, what: str, given: object, before: object) -> None:
    """When resuming, a flag is either left out (None) or as it was."""
    if given is not None and given != before:
        raise InputError(
            f"{folder}: this run began with another {what}. Leave it out to resume, or choose "
            "another --out."
        )
