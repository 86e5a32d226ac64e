"""The one set of Numba options that every kernel uses."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import UserProvidedCacheLocator
from numba.extending import register_jitable

from updip.numerics.fingerprint import cache_folder, definition_fingerprint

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


def lane_kernel(function: Function) -> Function:
    """A kernel that allocates nothing and computes with `updip.numerics.lanes` or with duals, exactly as written."""
    return _compile(function, fastmath=False, _nrt=False)


def lane_function(function: Function) -> Function:
    """A part of a `lane_kernel`, which is compiled into its callers."""
    return cast(Function, register_jitable(_nrt=False, forceinline=True, error_model="numpy")(function))


def lane_routine(function: Function) -> Function:
    """A `lane_function` that is too long to be compiled into each of its callers."""
    return cast(Function, register_jitable(_nrt=False, error_model="numpy")(function))


class FingerprintLocator(UserProvidedCacheLocator):
    """Keeps compiled code under the fingerprint of its source alone, so that every installation of it shares it.

    Numba's own stamp would keep a stale caller when a callee in another file changes.
    """

    @classmethod
    def get_suitable_cache_subpath(cls, _file: str) -> str:
        return ""

    def get_source_stamp(self) -> str:
        return ""

    def get_disambiguator(self) -> str:
        return ""


def _compile(function: Function, **options: Any) -> Function:
    # Numba reads these settings while it decorates; restoring them leaves a user's own kernels where they were.
    users_folder = numba.config.CACHE_DIR
    users_locators = numba.config.CACHE_LOCATOR_CLASSES
    root = Path(users_folder or cache_folder() / "numba")
    numba.config.CACHE_DIR = str(root / definition_fingerprint(function)[:16])
    numba.config.CACHE_LOCATOR_CLASSES = f"{__name__}.FingerprintLocator,InTreeCacheLocator,UserWideCacheLocator"
    try:
        compiler = numba.njit(nogil=True, cache=True, error_model="numpy", no_cfunc_wrapper=True, **options)
        return cast(Function, compiler(function))
    finally:
        numba.config.CACHE_DIR = users_folder
        numba.config.CACHE_LOCATOR_CLASSES = users_locators
