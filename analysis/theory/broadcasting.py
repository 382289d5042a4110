"""Letting a function of one operating point take arrays for Q and R."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import fields, replace
from typing import Any, TypeVar, cast

import numpy as np

from configs.errors import BadInput
from configs.point import Point

Function = TypeVar("Function", bound=Callable[..., Any])


def over_q_and_rate(function: Function) -> Function:
    """`function` takes a Point first. Its `q` and `rate` then broadcast together, and with any `tau` and `g_bw`.

    Each number in the result becomes an array of that shape.
    """

    @functools.wraps(function)
    def broadcast(point: Point, *positional: Any, **named: Any) -> Any:
        if not np.ndim(point.q) and not np.ndim(point.rate):
            return function(point, *positional, **named)
        others = dict(inspect.signature(function).bind(point, *positional, **named).arguments)
        del others["point"]
        arrays = {name: others.pop(name) for name in ("tau", "g_bw") if others.get(name) is not None}
        try:
            together = np.broadcast(*(np.asarray(each, float) for each in (point.q, point.rate, *arrays.values())))
        except ValueError as error:
            raise BadInput(f"{', '.join(['q', 'rate', *arrays])} do not broadcast together: {error}") from None
        if not together.size:
            raise BadInput("q or rate is an empty array.")
        results = [
            function(replace(point, q=float(q), rate=float(rate)), **dict(zip(arrays, rest, strict=True)), **others)
            for q, rate, *rest in together
        ]
        return _stacked(results, together.shape)

    return cast(Function, broadcast)


def _stacked(results: list[Any], shape: tuple[int, ...]) -> Any:
    if isinstance(first := results[0], Point):
        found = {
            field.name: np.reshape([getattr(each, field.name) for each in results], shape) for field in fields(first)
        }
        if varying := [
            name for name, values in found.items() if name not in ("q", "rate") and np.ptp(np.nan_to_num(values))
        ]:
            raise BadInput(
                f"The best {varying[0]} differs from one value to the next. Give q and rate one number each."
            )
        return replace(first, q=found["q"], rate=found["rate"])  # type: ignore[arg-type]
    if isinstance(first, tuple):
        return tuple(np.reshape(part, shape) for part in zip(*results, strict=True))
    return np.reshape(results, shape)
