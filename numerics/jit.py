"""The one set of Numba options that every kernel uses."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from updip.numerics.fingerprint import code_fingerprint

Function = TypeVar("Function", bound=Callable[..., Any])
_REORDERING = {"reassoc", "contract", "arcp", "nsz"}


def kernel(function: Function) -> Function:
    """Compile a serial function that releases the GIL; Dask supplies the parallelism."""
    return _compile(function, fastmath=False)


def vector_kernel(function: Function) -> Function:
    """Like `kernel`, but sums may be reordered so that loops vectorise.

    NaN and infinity keep their meaning, but `np.isfinite` is then always true: write `abs(x) < np.inf`.
    """
    return _compile(function, fastmath=_REORDERING)


def inner_kernel(function: Function) -> Function:
    """A `vector_kernel` that allocates nothing, and so need not count references to the arrays that it passes on."""
    return _compile(function, fastmath=_REORDERING, _nrt=False, forceinline=True)


def _compile(function: Function, **options: Any) -> Function:
    # Numba keeps a stale caller when a callee in another file changes, so the folder is named after all of that
    # code. Numba reads the setting while it decorates; restoring it leaves a user's own kernels where they were.
    configured = numba.config.CACHE_DIR
    root = Path(configured or Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "updip" / "numba")
    numba.config.CACHE_DIR = str(root / code_fingerprint(function.__module__)[:16])
    try:
        return cast(Function, numba.njit(nogil=True, cache=True, error_model="numpy", **options)(function))
    finally:
        numba.config.CACHE_DIR = configured
