"""How kernels are compiled: once, at import, and cached wherever there is somewhere to write."""

import fcntl
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Free to reorder sums, which vectorises them, but not to assume away NaN or infinity.
OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz", "arcp"}}


def kernel(signature: str) -> Callable[[Function], Function]:
    """The cache watches one file, so a kernel may call only the helpers of its own module."""

    def compile_(function: Function) -> Function:
        with suppress(Exception):
            return cast(Function, _from_cache(function, signature))
        try:
            with Path(function.__code__.co_filename).open("rb") as source:
                with suppress(OSError):  # The processes of a first run take turns, so that only one compiles.
                    fcntl.flock(source, fcntl.LOCK_EX)
                return cast(Function, _into_cache(function, signature))
        except (RuntimeError, OSError):  # Neither the install nor the user's cache folder can be written.
            return cast(Function, numba.njit(signature, **OPTIONS)(function))

    return compile_


def _from_cache(function: Callable[..., Any], signature: str) -> Any:
    """A short cut, which raises on a miss or if numba's internals change.

    numba loads its whole compiler before it looks in its cache, which doubles the start-up of every process.
    """
    from numba.core.runtime import rtsys

    dispatcher = numba.njit(cache=True, **OPTIONS)(function)
    rtsys.initialize(dispatcher.targetctx)
    dispatcher.add_overload(dispatcher._cache._load_overload(signature, dispatcher.targetctx))
    dispatcher.disable_compile()
    return dispatcher


def _into_cache(function: Callable[..., Any], signature: str) -> Any:
    with suppress(Exception):  # A damaged file in the cache raises whatever pickle makes of it.
        return numba.njit(signature, cache=True, **OPTIONS)(function)
    numba.njit(cache=True, **OPTIONS)(function).recompile()  # With nothing compiled, this only empties its cache.
    return numba.njit(signature, cache=True, **OPTIONS)(function)


def helper(function: Function) -> Function:
    """A function that kernels call, compiled into them."""
    return cast(Function, numba.njit(forceinline=True, **OPTIONS)(function))
