"""The law of a power or a gain, as values with their probabilities, for numerical integration."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from configs.arrays import Flags, Reals
from configs.laws.curve import MOST_ODDS

CELLS = 1 << 15
# Products are worked out on a grid in the logarithm, with at most this step and at least this many steps.
LOG_STEP, LEAST_STEPS = 0.002, 4000
# This share of the greatest value stands for 0, which has no logarithm.
LEAST = 1e-24
# In the logarithm: between the values at which a law is added to another.
SUMMED_STEP = 0.04


def is_zero(values: Reals) -> Flags:
    """Which of some gains or powers stand for 0."""
    return np.asarray(values < 1e-21 * values.max())


def log_step_for(n: float) -> float:
    """A grid whose steps are lost in the scatter of a power that is measured over n samples."""
    return LOG_STEP if math.isinf(n) else min(LOG_STEP, 0.15 / math.sqrt(n))


@dataclass(frozen=True)
class Distribution:
    """`values` are positive and sorted, and `weights` sum to 1.

    A product's values lie on a grid, `step` apart in the logarithm, and each is spread evenly over its step.
    """

    values: Reals
    weights: Reals
    step: float = 0.0

    @classmethod
    def of(cls, values: ArrayLike, weights: ArrayLike | None = None) -> "Distribution":
        """From values in any order, which are equally likely unless they have `weights`."""
        values = np.array(values, float, ndmin=1)
        order = np.argsort(values, kind="stable")
        weights = np.ones(len(values)) if weights is None else np.asarray(weights, float)[order]
        return cls(np.maximum(values[order], max(LEAST * values.max(), 1e-150)), weights / weights.sum())

    @classmethod
    def of_quantile(cls, quantile: Callable[[Reals], Reals]) -> "Distribution":
        """From a quantile function, in cells that narrow toward both tails."""
        odds = np.geomspace(1 / MOST_ODDS, MOST_ODDS, 2 * CELLS + 1)
        u = odds / (1 + odds)
        return cls.of(quantile(u[1::2]), np.diff(u[::2]))

    @classmethod
    def of_shares(cls, below: Callable[[Reals], Reals], top: float, step: float) -> "Distribution":
        """On a grid, from the share `below` each level. The lowest cell takes all under a millionth of `top`."""
        edges = top * (1 + 1e-12) * np.exp(step * np.arange(-math.ceil(math.log(1e6) / step), 1))
        weights = np.maximum(np.diff(below(edges[1:]), prepend=0), 0)
        first = int(np.argmax(weights > 0))
        return cls(edges[1 + first :] * math.exp(-step / 2), weights[first:] / weights.sum(), step)

    @property
    def mean(self) -> float:
        return float(self.values @ self.weights)

    def mapped(self, function: Callable[[Reals], Reals]) -> "Distribution":
        """The law of a function of this value."""
        return Distribution.of(function(self.values), self.weights)

    def quantile(self, u: ArrayLike) -> Reals:
        return np.asarray(self.values[np.minimum(np.searchsorted(np.cumsum(self.weights), u), len(self.values) - 1)])

    def coarse(self, log_step: float, tail: float, share: float = 1.0) -> "Distribution":
        """With few values: one for each step in the logarithm, and one for the lowest `tail` of the probability.

        So that a narrow law gets enough of them, none stands for more probability than a quarter of `log_step`.
        This law may be only a `share` of that probability.
        """
        logs, below = np.log(self.values), np.cumsum(self.weights)[np.searchsorted(self.values, self.values)]
        cells = (np.maximum(logs - np.log(self.quantile(tail)), 0) / log_step).astype(int)
        cells += (4 * share * below / log_step).astype(int)
        weights, sums = np.bincount(cells, self.weights), np.bincount(cells, self.weights * logs)
        used = weights > 1e-3 * tail
        return Distribution.of(np.exp(sums[used] / weights[used]), weights[used])

    def times(self, other: "Distribution", most_step: float = LOG_STEP) -> "Distribution":
        """The law of the product with an independent value."""
        span = sum(math.log(each.values[-1] / each.values[0]) for each in (self, other))
        step = min(max(span / LEAST_STEPS, 1e-9), most_step)
        first, second = self._on_grid(step), other._on_grid(step)
        count = len(first) + len(second) - 1
        size = 1 << count.bit_length()
        weights = np.fft.irfft(np.fft.rfft(first, size) * np.fft.rfft(second, size), size)[:count]
        values = self.values[0] * other.values[0] * np.exp(step * np.arange(count))
        weights[weights < 1e-16] = 0  # The transform's rounding.
        return Distribution(values, weights / weights.sum(), step)

    def scaled(self, factor: float) -> "Distribution":
        return Distribution(self.values * factor, self.weights, self.step)

    def plus(self, other: "Distribution") -> "Distribution":
        """The law of the sum with an independent value, on the grid that this law is on.

        The other is taken at a few hundred values, which keep its mean.
        """
        cells = (np.log(np.maximum(other.values / other.quantile(1e-4), 1)) / SUMMED_STEP).astype(int)
        cells += (np.cumsum(other.weights) * 4 / SUMMED_STEP).astype(int)
        shares, sums = np.bincount(cells, other.weights), np.bincount(cells, other.weights * other.values)
        shares, added = shares[shares > 1e-12], sums[shares > 1e-12] / shares[shares > 1e-12]
        first, stop = (
            math.log1p(each / self.values[0]) / self.step for each in (added[0], added[-1] + self.values[-1])
        )
        values = self.values[0] * np.exp(self.step * np.arange(math.floor(first), math.ceil(stop) + 1))
        edges, above = values * math.exp(self.step / 2), np.zeros(len(values))
        for value, share in zip(added.tolist(), shares.tolist(), strict=True):
            start, end = np.searchsorted(edges, [value, value + self._survival[0][-1]])
            above[:start] += share
            above[start:end] += share * self.exceeds(edges[start:end] - value)
        weights = np.maximum(-np.diff(above, prepend=shares.sum()), 0)
        return Distribution(values, weights / weights.sum(), self.step)

    def gridded(self, most_step: float = LOG_STEP) -> "Distribution":
        """The same law on a grid, as `exceeds` needs it."""
        return self.times(Distribution.of(1.0), most_step)

    def exceeds(self, level: Reals) -> Reals:
        """P(value > level), for a law on a grid."""
        return np.asarray(np.interp(level, *self._survival))

    def mean_exceeds(self, low: Reals, width: Reals) -> Reals:
        """The mean of `exceeds` over the levels from `low` to `low + width`."""
        is_wide = width > 1e-6 * low  # Or the difference of two areas would be all rounding.
        if not np.any(is_wide):
            return self.exceeds(low + width / 2)
        mean = (self._area_below(low + width) - self._area_below(low)) / np.where(is_wide, width, 1)
        return mean if np.all(is_wide) else np.where(is_wide, mean, self.exceeds(low + width / 2))

    def _on_grid(self, step: float) -> Reals:
        """Each weight is shared between the two nearest points, which keeps the mean logarithm."""
        place, part = np.divmod(np.log(self.values / self.values[0]) / step, 1)
        cells, count = place.astype(int), int(place[-1]) + 2
        below, above = (
            np.bincount(cells, self.weights * (1 - part), count),
            np.bincount(cells + 1, self.weights * part, count),
        )
        return np.asarray(below + above, float)

    @cached_property
    def _survival(self) -> tuple[Reals, Reals]:
        edges = np.concatenate([[0, self.values[0] * np.exp(-self.step / 2)], self.values * np.exp(self.step / 2)])
        return edges, np.minimum(np.concatenate([[1], np.cumsum(self.weights[::-1])[::-1], [0]]), 1)

    @cached_property
    def _areas(self) -> Reals:
        edges, shares = self._survival
        return np.append(0, np.cumsum(np.diff(edges) * (shares[1:] + shares[:-1]) / 2))

    def _area_below(self, level: Reals) -> Reals:
        """The area under `exceeds` up to this level, which is the mean of min(value, level)."""
        edges, shares = self._survival
        level = np.clip(level, 0, edges[-1])
        cell = np.minimum(np.searchsorted(edges, level, "right"), len(edges) - 1) - 1
        beyond = level - edges[cell]
        fall = (shares[cell] - shares[cell + 1]) * beyond / (edges[cell + 1] - edges[cell])
        return np.asarray(self._areas[cell] + beyond * (shares[cell] - fall / 2))
