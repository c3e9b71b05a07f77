"""Compile a function once, and reuse the machine code in every process."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from orrl.files import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

# Numba notices a change to a function's own file but not to the files it calls into, so the
# cache is filed under a digest of the kernel's source.
_SOURCE = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_CACHE = cache_folder() / "kernels" / hashlib.sha256(_SOURCE).hexdigest()[:16]


def compiled(function: Function) -> Function:
    """An entry point that Python calls. It may not allocate arrays."""
    usual = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(_CACHE)
    try:
        # Counting references to every array in every call would cost more than the work itself.
        jit = numba.njit(cache=True, nogil=True, _nrt=False, error_model="numpy")
        return cast(Function, jit(function))
    finally:
        numba.config.CACHE_DIR = usual


def inlined(function: Function) -> Function:
    """A helper that only compiled code calls."""
    jit = numba.njit(
        _nrt=False,
        forceinline=True,
        error_model="numpy",
        no_cpython_wrapper=True,
        no_cfunc_wrapper=True,
    )
    return cast(Function, jit(function))
