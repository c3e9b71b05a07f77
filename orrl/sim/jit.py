"""Compile a function once, and reuse the machine code in every process."""

import hashlib
import logging
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from orrl.files import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

# Numba notices a change to a function's own file but not to the files it calls into, so the
# cache is filed under a digest of the packages whose compiled functions call each other.
_COMPILED = ("sim", "views", "policies/rules")
_SOURCE = b"".join(
    path.read_bytes()
    for package in _COMPILED
    for path in sorted((Path(__file__).parent.parent / package).glob("*.py"))
)
_CACHE = cache_folder() / "kernels" / hashlib.sha256(_SOURCE).hexdigest()[:16]


@cache
def _can_cache() -> bool:
    """Left to itself, Numba would fail, or use a folder whose code goes stale unnoticed."""
    try:
        _CACHE.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=_CACHE).close()
    except OSError as error:
        logging.getLogger("orrl").warning(
            "Cannot write to the cache in %s (%s), so every start compiles and plans afresh. "
            "Set ORRL_CACHE to a folder that you can write to.",
            cache_folder(),
            error.strerror,
        )
        return False
    return True


def _cached(function: Function, **options: Any) -> Function:
    usual = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(_CACHE)
    try:
        jit = numba.njit(cache=_can_cache(), nogil=True, error_model="numpy", **options)
        return cast(Function, jit(function))
    finally:
        numba.config.CACHE_DIR = usual


def compiled(function: Function) -> Function:
    """An entry point that Python calls. It may not allocate arrays."""
    # Counting references to every array in every call would cost more than the work itself.
    return _cached(function, _nrt=False)


def vectorised(function: Function) -> Function:
    """An entry point for arithmetic, whose sums may be taken in any order."""
    return _cached(function, fastmath=True)


_HELPER = {
    "_nrt": False,
    "forceinline": True,
    "error_model": "numpy",
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}


def inlined(function: Function) -> Function:
    """A helper that only compiled code calls."""
    return cast(Function, numba.njit(**_HELPER)(function))


def callable_when_compiled(function: Function) -> Function:
    """Like `inlined`, but it stays a Python function, so a closure over it can be cached."""
    return cast(Function, register_jitable(**_HELPER)(function))


def compiled_around(inner: Callable[..., Any], loop: Function) -> Function:
    """Compile `loop`, a closure that calls the undecorated function `inner`."""
    callable_when_compiled(inner)
    # Numba files machine code under this name, so each `inner` needs its own.
    loop.__qualname__ = f"{inner.__module__}.{inner.__name__}"
    return compiled(loop)


# An index that cannot be negative spares Numba a check, which tells in the hottest loops.
unsigned = cast(Callable[[Any], int], numba.uint32)
