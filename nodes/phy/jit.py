"""How kernels are compiled: once, at import, and cached wherever there is somewhere to write."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Free to reorder sums, which vectorises them, but not to assume away NaN or infinity.
OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz", "arcp"}}


def kernel(signature: str) -> Callable[[Function], Function]:
    """The cache watches one file, so a kernel may call only the helpers of its own module."""

    def compile_(function: Function) -> Function:
        try:
            return cast(Function, numba.njit(signature, cache=True, **OPTIONS)(function))
        except (RuntimeError, OSError):  # Neither the install nor the user's cache folder can be written.
            return cast(Function, numba.njit(signature, **OPTIONS)(function))

    return compile_


def helper(function: Function) -> Function:
    """A function that kernels call, compiled into them."""
    return cast(Function, numba.njit(forceinline=True, **OPTIONS)(function))
