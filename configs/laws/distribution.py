"""The law of a power or a gain, as values with their probabilities, for numerical integration."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from configs.arrays import Flags, Reals
from configs.laws.curve import MOST_ODDS

CELLS = 1 << 15
# Products are worked out on a grid with this step in the logarithm.
LOG_STEP = 0.002
# This share of the greatest value stands for 0, which has no logarithm.
LEAST = 1e-24


def is_zero(values: Reals) -> Flags:
    """Which of some gains or powers stand for 0."""
    return np.asarray(values < 1e-21 * values.max())


@dataclass(frozen=True)
class Distribution:
    """`values` are positive and sorted, and `weights` sum to 1."""

    values: Reals
    weights: Reals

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

    @property
    def mean(self) -> float:
        return float(self.values @ self.weights)

    def mapped(self, function: Callable[[Reals], Reals]) -> "Distribution":
        """The law of a function of this value."""
        return Distribution.of(function(self.values), self.weights)

    def quantile(self, u: ArrayLike) -> Reals:
        return np.asarray(self.values[np.minimum(np.searchsorted(np.cumsum(self.weights), u), len(self.values) - 1)])

    def coarse(self, log_step: float, tail: float) -> "Distribution":
        """With few values: one for each step in the logarithm, and one for the lowest `tail` of the probability."""
        logs = np.log(self.values)
        cells = (np.maximum(logs - np.log(self.quantile(tail)), 0) / log_step).astype(int)
        weights, sums = np.bincount(cells, self.weights), np.bincount(cells, self.weights * logs)
        used = weights > 1e-3 * tail
        return Distribution.of(np.exp(sums[used] / weights[used]), weights[used])

    def times(self, other: "Distribution") -> "Distribution":
        """The law of the product with an independent value."""
        first, second = self._on_grid, other._on_grid
        count = len(first) + len(second) - 1
        size = 1 << count.bit_length()
        weights = np.fft.irfft(np.fft.rfft(first, size) * np.fft.rfft(second, size), size)[:count]
        values = self.values[0] * other.values[0] * np.exp(LOG_STEP * np.arange(count))
        weights[weights < 1e-16] = 0  # The transform's rounding.
        return Distribution(values, weights / weights.sum())

    def exceeds(self, level: Reals) -> Reals:
        """P(value > level), for a product. Each of its values is spread over a step of the grid."""
        return np.asarray(np.interp(level, *self._survival))

    def mean_exceeds(self, low: Reals, width: Reals) -> Reals:
        """The mean of `exceeds` over the levels from `low` to `low + width`."""
        area = np.interp(low + width, *self._area) - np.interp(low, *self._area)
        if np.all(is_wide := width > LOG_STEP * low):
            return np.asarray(area / width)
        return np.where(is_wide, area / np.where(is_wide, width, 1), self.exceeds(low + width / 2))

    @cached_property
    def _on_grid(self) -> Reals:
        """Each weight is shared between the two nearest points, which keeps the mean logarithm."""
        place, part = np.divmod(np.log(self.values / self.values[0]) / LOG_STEP, 1)
        cells, count = place.astype(int), int(place[-1]) + 2
        below, above = (
            np.bincount(cells, self.weights * (1 - part), count),
            np.bincount(cells + 1, self.weights * part, count),
        )
        return np.asarray(below + above, float)

    @cached_property
    def _survival(self) -> tuple[Reals, Reals]:
        edges = np.append(self.values[0] * np.exp(-LOG_STEP / 2), self.values * np.exp(LOG_STEP / 2))
        return edges, np.minimum(np.append(np.cumsum(self.weights[::-1])[::-1], 0), 1)

    @cached_property
    def _area(self) -> tuple[Reals, Reals]:
        """The mean of min(value, level), which is the area under `exceeds` up to that level."""
        levels = np.append(0, self.values)
        return levels, np.append(0, np.cumsum(np.diff(levels) * self._survival[1][:-1]))
