"""Estimates with their 95% intervals."""

import math
from typing import NamedTuple, TypedDict

Z = 1.959963984540054


class Interval(TypedDict):
    """An `Estimate` as a summary holds it."""

    measured: float
    low: float
    high: float


class Estimate(NamedTuple):
    """NaN throughout where there was nothing to count."""

    measured: float
    low: float
    high: float

    def interval(self) -> Interval:
        return Interval(measured=self.measured, low=self.low, high=self.high)

    def complement(self) -> "Estimate":
        """The estimate of 1 less this."""
        return Estimate(1 - self.measured, 1 - self.high, 1 - self.low)

    def scaled(self, factor: float) -> "Estimate":
        return Estimate(*(factor * value for value in self))


def wilson(hits: float, trials: float) -> Estimate:
    """The share of hits, with Wilson's score interval."""
    if not trials:
        return Estimate(math.nan, math.nan, math.nan)
    share, pad = hits / trials, Z * Z / trials
    middle, half = share + pad / 2, math.sqrt(pad * share * (1 - share) + pad * pad / 4)
    low, high = (middle - half) / (1 + pad), (middle + half) / (1 + pad)
    return Estimate(share, low if hits else 0.0, high if hits < trials else 1.0)


def total(a: Estimate, b: Estimate) -> Estimate:
    """The sum of two independent estimates, their reaches added in quadrature (Newcombe's method)."""
    return _combine(a.measured + b.measured, a, 1, b, 1)


def product(a: Estimate, b: Estimate) -> Estimate:
    """The product of two independent shares, to first order."""
    return _combine(a.measured * b.measured, a, b.measured, b, a.measured)


def _combine(value: float, a: Estimate, slope_a: float, b: Estimate, slope_b: float) -> Estimate:
    down = math.hypot(slope_a * (a.measured - a.low), slope_b * (b.measured - b.low))
    up = math.hypot(slope_a * (a.high - a.measured), slope_b * (b.high - b.measured))
    return Estimate(value, max(value - down, 0.0), value + up)
