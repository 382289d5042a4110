"""A function of one positive number as a table, so that it can travel and be stored without its code."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from configs.arrays import Reals

# A cell is halved until its middle is within this.
TOLERANCE = 1e-6
NARROWEST = 1e-14
MOST_POINTS = 200_000
# A quantile function is tabulated against the odds u / (1 − u), from the inverse of this up to this.
MOST_ODDS = 1e9


class TooRough(ValueError):
    """No table of MOST_POINTS follows the function."""


@dataclass(frozen=True)
class Curve:
    """Points joined by power laws, which are straight lines on log axes. Beyond its ends it is level."""

    x: tuple[float, ...]
    y: tuple[float, ...]

    def __post_init__(self) -> None:
        x, y = self.points
        is_sound = 1 < len(x) == len(y) and np.isfinite([x, y]).all() and x[0] > 0 and y.min() >= 0
        if not (is_sound and np.all(x[1:] / x[:-1] > 1)):
            raise ValueError("a curve needs positive x that rise, and as many finite y that are not negative")

    @cached_property
    def points(self) -> tuple[Reals, Reals]:
        return np.array(self.x), np.array(self.y)

    def __call__(self, at: Reals) -> Reals:
        x, y = self.points
        at = np.clip(at, x[0], x[-1])
        cell = np.minimum(np.searchsorted(x, at, side="right") - 1, len(x) - 2)
        return _between(y[cell], y[cell + 1], np.log(at / x[cell]) / np.log(x[cell + 1] / x[cell]))

    def quantile(self, u: Reals) -> Reals:
        """For a curve of a quantile function: its values at the shares u."""
        return self(u / np.maximum(1 - u, 1e-300))


def tabulate(function: Callable[[Reals], Reals], low: float, high: float, typical: float, first_step: float) -> Curve:
    """A function that is never negative, from `low` to `high`. Each jump is found to 14 digits.

    The first points are `first_step` apart in ln x.
    Far below the `typical` x, which is seldom met, the tolerance widens: there a formula may be all rounding.
    """
    x = np.geomspace(low, high, round(np.log(high / low) / first_step))
    y = function(x)
    usual = y[(x > typical / 100) & (x < 10 * typical) & (y > 0)]
    small = 0.01 * np.median(usual) if len(usual) else 0.0
    found, cells = [(x, y)], np.array([x[:-1], x[1:], y[:-1], y[1:]])
    while cells.size:
        left, right, at_left, at_right = cells
        middle = np.sqrt(left * right)
        value = function(middle)
        found.append((middle, value))
        allowed = TOLERANCE * np.maximum(value, small) * np.maximum(1e-5 * typical / middle, 1)
        is_off = np.abs(value - _between(at_left, at_right, 0.5)) > allowed
        is_edge = ((at_left > 0) != (value > 0)) | ((at_right > 0) != (value > 0))
        halved = (is_off | is_edge) & (right > left * (1 + NARROWEST))
        halves = [left, middle, at_left, value], [middle, right, value, at_right]
        cells = np.concatenate([np.array(half)[:, halved] for half in halves], axis=1)
        if sum(len(each) for each, _ in found) > MOST_POINTS:
            raise TooRough
    x, y = np.concatenate(found, axis=1)
    return _without_needless_points(x[order := np.argsort(x)], y[order])


def _between(first: Reals, second: Reals, share: Reals | float) -> Reals:
    """No power law reaches 0, so a cell with an end there keeps its first value."""
    ratio = np.divide(second, first, out=np.ones_like(first), where=(first > 0) & (second > 0))
    return np.asarray(np.clip(first * ratio**share, np.minimum(first, second), np.maximum(first, second)))


def _without_needless_points(x: Reals, y: Reals) -> Curve:
    on_line = _between(y[:-2], y[2:], np.log(x[1:-1] / x[:-2]) / np.log(x[2:] / x[:-2]))
    is_needless = (np.abs(on_line - y[1:-1]) <= 1e-14 * y[1:-1]) & ((y[:-2] > 0) == (y[2:] > 0))
    kept = np.concatenate([[True], ~is_needless, [True]])
    return Curve(tuple(x[kept].tolist()), tuple(y[kept].tolist()))
