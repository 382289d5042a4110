"""What a power gain did over time: its mean, its K-factor and its Doppler, each with an interval.

A series has a value for each slot in a row, and NaN where the gain was not measured.
"""

import functools
import math
from collections.abc import Callable
from typing import TypedDict

import numpy as np
from scipy import special

from analysis.metrics.correlation import Correlation
from analysis.metrics.intervals import Estimate, Interval
from analysis.storage.columns import Column, LazyColumn, lazy, mapped
from configs.arrays import Reals

LEAST_SLOTS = 100
MOST_K_FACTOR = 1e6
# (mean amplitude)² / mean power under Rayleigh fading. It rises to 1 with the K-factor.
RAYLEIGH_RATIO = math.pi / 4
# A law is rejected only if its interval misses even when stretched to 99.7%: there are several links to test.
STRETCH = 1.5
# Doppler is read at the lag by which the power's correlation has fallen this far.
DECORRELATION = 0.15
# Past its first zero, J₀ no longer tells the lag.
J0_ZERO = 2.405
UNKNOWN = Estimate(math.nan, math.nan, math.nan)


class LinkFading(TypedDict):
    """`fades` is the number of independent gains that would give as good a mean. None and NaN mean too few."""

    mean_gain: Interval
    k_factor: Interval
    doppler_hz: Interval
    fades: float
    rayleigh: bool | None


def link_fading(series: Column, slot_seconds: float, correlation: Correlation) -> LinkFading:
    """All that is reported of one link."""
    series = lazy(series)
    found = LinkFading(
        mean_gain=mean_gain(series, correlation).interval(),
        k_factor=UNKNOWN.interval(),
        doppler_hz=UNKNOWN.interval(),
        fades=math.nan,
        rayleigh=None,
    )
    if (series > 0).count_nonzero() < LEAST_SLOTS or math.isnan(found["mean_gain"]["high"]):
        return found
    amplitude = lazy(np.sqrt(series))
    ratio = amplitude.nanmean() ** 2 / series.nanmean()
    reach = ratio * correlation.reach(2 * _influence(amplitude) - _influence(series))
    k_factor = Estimate(*map(_k_factor, (ratio, ratio - reach, ratio + reach)))
    is_rayleigh = abs(ratio - RAYLEIGH_RATIO) <= STRETCH * reach
    doppler = _doppler(series, k_factor._replace(measured=0.0) if is_rayleigh else k_factor, correlation)
    return found | {
        "k_factor": k_factor.interval(),
        "doppler_hz": doppler.scaled(1 / slot_seconds).interval(),
        "fades": _known(series) / correlation.design_effect(_influence(series)),
        "rayleigh": is_rayleigh,
    }


def mean_gain(series: Column, correlation: Correlation) -> Estimate:
    """Its interval is even in decibels, and NaN if the series holds too few fades."""
    series = lazy(series)
    if not (mean := series.nanmean()) > 0:
        return UNKNOWN
    if math.isinf(reach := correlation.reach(_influence(series))):
        return UNKNOWN._replace(measured=mean)
    return Estimate(mean, mean * math.exp(-reach), mean * math.exp(reach))


def k_factor_of(series: LazyColumn) -> float:
    """A power gain's, with no interval."""
    return _k_factor(lazy(np.sqrt(series)).nanmean() ** 2 / max(series.nanmean(), 1e-300))


def _influence(series: LazyColumn) -> LazyColumn:
    """What each slot adds to the error in the logarithm of the mean."""
    return lazy(mapped(np.nan_to_num, series / series.nanmean() - 1) / _known(series))


def _known(series: LazyColumn) -> int:
    return lazy(~np.isnan(series)).count_nonzero()


def _k_factor(ratio: float) -> float:
    """The K at which Rice's law has this ratio of squared mean amplitude to mean power."""

    def excess(k: float) -> float:
        return float(RAYLEIGH_RATIO * ((1 + k) * special.i0e(k / 2) + k * special.i1e(k / 2)) ** 2 / (1 + k) - ratio)

    if excess(0) >= 0:
        return 0.0
    return MOST_K_FACTOR if excess(MOST_K_FACTOR) <= 0 else _root(excess, MOST_K_FACTOR)


def _doppler(series: LazyColumn, k_factor: Estimate, correlation: Correlation) -> Estimate:
    """The greatest shift of Clarke's model that decorrelates the power as fast, in cycles a slot.

    The power's correlation is (J₀² + 2 K J₀) / (1 + 2 K), so the interval spans that of K too.
    """
    spread, slots = (series - series.nanmean()) ** 2, len(series)

    def changes(lag: int) -> LazyColumn:
        """Half of each squared change, whose mean is the variance times 1 less the correlation."""

        def later(start: int, stop: int) -> Reals:
            values = series[start + lag : stop + lag]
            return np.append(values, np.full(stop - start - len(values), np.nan))

        return lazy((LazyColumn(slots, later) - series) ** 2 / 2)

    @functools.cache
    def mean_change(lag: int) -> float:
        return changes(lag).nanmean()

    # Fading changes a gain with the square of a short lag, and the estimates' noise by the same at any lag.
    noise = max((4 * mean_change(1) - mean_change(2)) / 3, 0.0)
    variance, lag = spread.nanmean(), 1
    if not variance > 2 * noise:  # It is still, or too fast for the slots to follow.
        return UNKNOWN
    while mean_change(lag) - noise < DECORRELATION * (variance - noise) and lag < slots // 4:
        lag = math.ceil(1.3 * lag)
    doubt = noise if lag < 4 else 0.0  # So short a lag cannot tell the noise from the fading.
    fallen = (mean_change(lag) - noise + doubt) / (variance - noise + doubt)
    if not fallen > 0:
        return UNKNOWN
    reach = math.exp(correlation.reach(_influence(changes(lag)) - _influence(spread)))
    ends = fallen, (fallen - doubt / variance) / reach, fallen * reach
    return Estimate(*(_argument(end, k) / (2 * math.pi * lag) for end, k in zip(ends, k_factor, strict=True)))


def _argument(fallen: float, k: float) -> float:
    """The argument of J₀ at which the power's correlation is 1 − `fallen`."""
    if not 0 < fallen < 0.999:
        return 0.0 if fallen <= 0 else J0_ZERO
    j0 = math.sqrt(k**2 + (1 - fallen) * (1 + 2 * k)) - k
    return _root(lambda x: special.j0(x) - j0, J0_ZERO)


def _root(function: Callable[[float], float], high: float) -> float:
    from scipy.optimize import brentq  # It is slow to load, and only a room has a use for it.

    return float(brentq(function, 0, high))
