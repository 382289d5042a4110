"""How kernels are compiled: once, at import, and cached wherever there is somewhere to write."""

import fcntl
import logging
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

log = logging.getLogger(__name__)

Function = TypeVar("Function", bound=Callable[..., Any])

# Free to reorder sums, which vectorises them, but not to assume away NaN or infinity.
OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz", "arcp"}}

_logged_errors: set[type[Exception]] = set()


def kernel(signature: str) -> Callable[[Function], Function]:
    """A kernel may call only the helpers of its own module, because numba's cache sees no change in other files."""

    def compile_(function: Function) -> Function:
        try:
            if cached := _from_cache(function, signature):
                return cast(Function, cached)
        except Exception as error:
            if type(error) not in _logged_errors:  # One cause usually affects every kernel.
                _logged_errors.add(type(error))
                log.warning("numba's cache failed for %s, so starting is slower: %r", function.__name__, error)
        try:
            with Path(function.__code__.co_filename).open("rb") as source:
                with suppress(OSError):  # The processes of a first run take turns, so that only one compiles.
                    fcntl.flock(source, fcntl.LOCK_EX)
                return cast(Function, _into_cache(function, signature))
        except (RuntimeError, OSError):  # Neither the install nor the user's cache folder can be written.
            return cast(Function, numba.njit(signature, **OPTIONS)(function))

    return compile_


def _from_cache(function: Callable[..., Any], signature: str) -> Any:
    """The cached kernel, or None if there is none. It uses numba's internals, and raises if those change.

    numba itself loads its whole compiler before it looks in its cache, which doubles the start-up of every process.
    """
    from numba.core.runtime import rtsys

    dispatcher = numba.njit(cache=True, **OPTIONS)(function)
    rtsys.initialize(dispatcher.targetctx)
    if (compiled := dispatcher._cache._load_overload(signature, dispatcher.targetctx)) is None:
        return None
    dispatcher.add_overload(compiled)
    dispatcher.disable_compile()
    return dispatcher


def _into_cache(function: Callable[..., Any], signature: str) -> Any:
    with suppress(Exception):  # A damaged file in the cache can raise any error. `kernel` has logged it.
        return numba.njit(signature, cache=True, **OPTIONS)(function)
    numba.njit(cache=True, **OPTIONS)(function).recompile()  # Nothing is compiled yet, so this clears the cache.
    return numba.njit(signature, cache=True, **OPTIONS)(function)


def helper(function: Function) -> Function:
    """A function that kernels call, compiled into them."""
    return cast(Function, numba.njit(forceinline=True, **OPTIONS)(function))
