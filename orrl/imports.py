"""Finding what a user names as package.module:name. Nothing stored in a file ever comes here."""

import re
import sys
import traceback
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from orrl.errors import InputError, suggestion

_DOTTED = r"[^\W\d]\w*(?:\.[^\W\d]\w*)*"


def is_import_path(text: object) -> bool:
    return isinstance(text, str) and re.fullmatch(f"{_DOTTED}:{_DOTTED}", text) is not None


def described(error: BaseException) -> str:
    """An error in a user's code, and where it arose, on one line."""
    text = " ".join(f"{type(error).__name__}: {error}".removesuffix(": ").split())
    frames = traceback.extract_tb(error.__traceback__)
    libraries = (sys.prefix, sys.base_prefix, str(Path(__file__).parent), "<frozen")
    theirs = [frame for frame in frames if not frame.filename.startswith(libraries)]
    if not theirs:
        return text
    frame = theirs[-1]
    # Code that was pickled for a worker has lost its file's name.
    place = f"in {frame.name}" if frame.filename == "<dynamic-code>" else frame.filename
    return f"{text} ({place}, line {frame.lineno})"


def imported(path: str) -> Any:
    """The current folder is searched too, after the installed packages."""
    if not is_import_path(path):
        raise InputError(f"{path}: write it as package.module:name, without .py or a folder.")
    module, _, names = path.partition(":")
    here = str(Path.cwd())
    sys.path.append(here)
    try:
        found = import_module(module)
    except Exception as error:
        missing = getattr(error, "name", None) if isinstance(error, ModuleNotFoundError) else None
        if missing and f"{module}.".startswith(f"{missing}."):
            raise InputError(
                f"{path}: found no module '{missing}', installed or in the current folder. Write "
                "package.module:name, without .py."
            ) from None
        raise InputError(f"{path}: importing {module} raised {described(error)}") from error
    finally:
        del sys.path[len(sys.path) - 1 - sys.path[::-1].index(here)]
    for name in names.split("."):
        if not hasattr(found, name):
            public = (other for other in dir(found) if not other.startswith("_"))
            raise InputError(f"{path}: found no '{name}' in {module}. {suggestion(name, public)}")
        found, module = getattr(found, name), f"{module}.{name}"
    return found


def name_of(given: Any) -> str:
    """Of a function, a class or an object."""
    function = getattr(given, "func", given)  # inside a functools.partial
    for name in (getattr(given, "name", None), getattr(function, "__name__", None)):
        if isinstance(name, str):
            return "custom" if name == "<lambda>" else name
    return type(given).__name__


def packed(code: Any) -> tuple[bytes, list[str]]:
    """A user's class or function, for a worker that may be unable to import it."""
    import cloudpickle

    home = sys.modules.get(getattr(getattr(code, "func", code), "__module__", ""))
    with suppress(ValueError):  # it has no module to look in, so goes by value anyway
        cloudpickle.register_pickle_by_value(home)
    try:
        return cloudpickle.dumps(code), sys.path
    finally:
        with suppress(ValueError):
            cloudpickle.unregister_pickle_by_value(home)


def unpacked(kind: type, pickled: bytes, folders: list[str], *others: Any) -> Any:
    """`kind(code, *others)`, in the worker."""
    import cloudpickle

    sys.path += [folder for folder in folders if folder not in sys.path]
    return kind(cloudpickle.loads(pickled), *others)
