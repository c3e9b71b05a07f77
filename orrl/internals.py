"""Leaning on what Ray and PyTorch do not promise: private names, and who calls whom.

A patch or an override of a name that has gone would do nothing, and say nothing. So each such name
is required here first.
"""

import inspect
import pkgutil
import traceback
from types import FrameType


class LibraryChanged(RuntimeError):
    """Its argument says what orrl relies on."""

    def __str__(self) -> str:
        return (
            f"orrl relies on {self.args[0]}, and the installed version differs. Install the "
            "versions that it is tested with: ray 2.61 and torch 2.13."
        )


def require_names(owner: object, *names: str) -> None:
    """`owner` is an object, or the full name of a module or a class."""
    if isinstance(owner, str):
        try:
            owner = pkgutil.resolve_name(title := owner)
        except (ImportError, AttributeError) as error:
            raise LibraryChanged(title) from error
    else:
        title = getattr(owner, "__name__", type(owner).__name__)
    for name in names:
        if not hasattr(owner, name):
            raise LibraryChanged(f"{title}.{name}")


def callers_in(package: str) -> list[FrameType]:
    """The calls now under way in that package's modules, innermost first."""
    frames = (frame for frame, _ in traceback.walk_stack(inspect.currentframe()))
    return [f for f in frames if f.f_globals.get("__name__", "").startswith(f"{package}.")]
