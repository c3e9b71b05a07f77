"""Compile a function once, and reuse the machine code in every process."""

import logging
import tempfile
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from orrl.files import cache_folder
from orrl.sim.code_digest import HELPERS, code_digest

Function = TypeVar("Function", bound=Callable[..., Any])

_CACHE = cache_folder() / "kernels"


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


def _cached(function: Function, *calls: Callable[..., Any], **options: Any) -> Function:
    """Filed under a digest, so that an edit recompiles what it touches and nothing else."""
    HELPERS.add(function)
    usual = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(_CACHE / code_digest(_cached, function, *calls))
    try:
        jit = numba.njit(cache=_can_cache(), nogil=True, error_model="numpy", **options)
        return cast(Function, jit(function))
    finally:
        numba.config.CACHE_DIR = usual


def compiled(function: Function, *calls: Callable[..., Any]) -> Function:
    """An entry point that Python calls. It may not allocate arrays.

    `calls` are any helpers that it reaches through a closure.
    """
    # Counting references to every array in every call would cost more than the work itself.
    return _cached(function, *calls, _nrt=False)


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
    HELPERS.add(function)
    return cast(Function, numba.njit(**_HELPER)(function))


def callable_when_compiled(function: Function) -> Function:
    """Like `inlined`, but it stays a Python function, so a closure over it can be cached."""
    HELPERS.add(function)
    return cast(Function, register_jitable(**_HELPER)(function))


def compiled_around(inner: Callable[..., Any], loop: Function) -> Function:
    """Compile `loop`, a closure that calls the undecorated function `inner`."""
    callable_when_compiled(inner)
    # Numba files machine code under this name, so each `inner` needs its own.
    loop.__qualname__ = f"{inner.__module__}.{inner.__name__}"
    return compiled(loop, inner)


# An index that cannot be negative spares Numba a check, which tells in the hottest loops.
unsigned = cast(Callable[[Any], int], numba.uint32)
