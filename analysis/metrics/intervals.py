"""Estimates with their 95% intervals."""

import math
from statistics import NormalDist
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


def wilson(hits: float, trials: float, design_effect: float = 1.0) -> Estimate:
    """The share of hits, with Wilson's score interval. `design_effect` trials are worth one independent one."""
    if not trials:
        return Estimate(math.nan, math.nan, math.nan)
    if math.isinf(design_effect):
        return Estimate(hits / trials, 0.0, 1.0)
    share, pad = hits / trials, Z * Z * design_effect / trials
    middle, half = share + pad / 2, math.sqrt(pad * share * (1 - share) + pad * pad / 4)
    low, high = (middle - half) / (1 + pad), (middle + half) / (1 + pad)
    return Estimate(share, low if hits else 0.0, high if hits < trials else 1.0)


def for_best_of(count: int) -> float:
    """The design effect that makes this many intervals all hold together, 19 times in 20 (Bonferroni's rule)."""
    return (NormalDist().inv_cdf(1 - 0.025 / count) / Z) ** 2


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
