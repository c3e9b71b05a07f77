"""A digest of everything that a compiled function's machine code depends on.

Numba notices a change to a function's own file, but not to the helpers and constants that it takes
from other files. Those are compiled into it, so its cached code would go stale unnoticed.
"""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from enum import EnumType
from inspect import get_annotations
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.core.dispatcher import Dispatcher

# The functions that compiled code may call. Each is added where it is declared.
HELPERS: set[Callable[..., Any]] = set()


def code_digest(*functions: Callable[..., Any]) -> str:
    """Of their files, the constants named there, and likewise for each helper named there."""
    digest, seen = hashlib.sha256(), set()
    pending = [function.__globals__ for function in functions]
    while pending:
        names = pending.pop()
        if id(names) in seen:
            continue
        seen.add(id(names))
        with suppress(KeyError, OSError):  # typed at a prompt
            digest.update(Path(names["__file__"]).read_bytes())
        for name, value in names.copy().items():
            helper = value.py_func if isinstance(value, Dispatcher) else value
            if isinstance(helper, FunctionType) and helper in HELPERS:
                pending.append(helper.__globals__)
            elif isinstance(value, ModuleType) and value.__name__.startswith("orrl."):
                pending.append(vars(value))
            elif not name.startswith("__"):
                for part in _constant_parts(value):
                    digest.update(f"{name} {part!r}".encode())
    return digest.hexdigest()[:16]


def _constant_parts(value: object) -> Iterator[object]:
    """Nothing, for a value that cannot be compiled in."""
    if isinstance(value, int | float | str | np.generic | np.dtype):
        yield value
    elif isinstance(value, np.ndarray):
        yield value.tolist()
    elif isinstance(value, tuple | EnumType):
        for member in value:
            yield from _constant_parts(member)
    elif isinstance(value, type) and issubclass(value, tuple):
        # Numba tells named tuples apart by their fields' types, but not by their names or order.
        for field, kind in get_annotations(value).items():
            yield field
            yield from _constant_parts(kind)
