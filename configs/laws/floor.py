"""Willie's floor: all that he hears besides Alice and the AN. It is his noise, and any jammer."""

import itertools
import math
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from configs.arrays import Reals
from configs.laws.an import Pieces, PiecewiseUniform
from configs.laws.distribution import Distribution

NOISE_PIECES = 64
# A sum of uniform powers takes so many pieces for its second part.
SUMMED_PIECES = 12
THRESHOLD_CELLS = 4000
# Willie takes the middle of the thresholds that are this near the best, which a small error in a mean hardly moves.
NEARLY_BEST = 0.999
Gain = TypeVar("Gain")  # An array, or a column.


class Threshold(NamedTuple):
    """τ = `slope` · g_bw + `offset`. The paper's is Pb_max g_bw + σw² (Proposition 1).

    A threshold's level is 0 at `base`, and 1 at τ.
    """

    slope: float
    offset: float
    base: float

    def at(self, g_bw: Gain, level: float = 1.0) -> Gain:
        slope: Any = level * self.slope
        return cast(Gain, slope * g_bw + (self.base + level * (self.offset - self.base)))


@dataclass(frozen=True)
class Floor:
    """It is `least` plus an `excess`, which is drawn in each slot. That law is on a grid. A steady floor has none."""

    least: float
    excess: Distribution | None = None

    def beneath(self, alice: Distribution) -> Distribution:
        """The law of the excess with Alice's power on top. Hers is on a grid."""
        return self.excess.plus(alice) if self.excess else alice

    def best_threshold(self, alice: Distribution, n: float) -> float:
        """The power that best tells the floor with Alice from the floor alone, over n samples."""
        from scipy import special

        spread, sent = 1 / math.sqrt(n), self.beneath(alice)
        silent, top = self.excess or Distribution.of(1e-150).gridded(), float(sent.quantile(0.999))
        if math.isinf(n):
            levels = np.append(0, np.geomspace(1e-7 * top, 1.01 * top, 4 * THRESHOLD_CELLS))
            return _middle_of_best(self.least + levels, sent.exceeds(levels) - silent.exceeds(levels))
        top = min(top, float(silent.values[-1]) + 10 * spread * self.least)
        ends = math.log(self.least) - 6 * spread, math.log(self.least + top) + 6 * spread
        logs, step = np.linspace(*ends, THRESHOLD_CELLS, retstep=True)
        levels = np.exp(logs)
        # Each law is averaged over a cell, so that a shift by less than one still shows.
        low, width = levels * (1 - step / 2) - self.least, levels * step
        above = np.clip(low + width, 0, width)
        gain = (sent.mean_exceeds(np.maximum(low, 0), above) - silent.mean_exceeds(np.maximum(low, 0), above)) * above
        reach = min(math.ceil(6 * spread / step), THRESHOLD_CELLS // 2 - 1)
        blur = np.diff(special.gammainc(n, n * np.exp(step * (np.arange(-reach, reach + 2) - 0.5))))
        return _middle_of_best(levels, np.convolve(gain / width, blur, "same"))


def _middle_of_best(thresholds: Reals, gain: Reals) -> float:
    weights = np.maximum(gain - NEARLY_BEST * gain.max(), 0) * np.gradient(thresholds)
    return float(np.average(thresholds, weights=weights) if weights.any() else thresholds[0])


def uncertain_noise(u: Reals, noise: float, uncertainty_db: float) -> Reals:
    """From uniform draws to noise powers that are uniform in decibels, so far to either side of `noise`."""
    return np.asarray(noise * 10 ** (uncertainty_db * (2 * u - 1) / 10))


def least_of_noise(noise: float, uncertainty_db: float) -> float:
    """The low end of that law."""
    return float(noise * 10 ** (-uncertainty_db / 10))


def noise_pieces(noise: float, uncertainty_db: float) -> Pieces:
    """The same law as uniform pieces, of the power above its least."""
    levels = uncertain_noise(np.linspace(0, 1, NOISE_PIECES + 1), noise, uncertainty_db)
    return PiecewiseUniform.of(levels[:-1] - levels[0], levels[1:] - levels[0], 1).pieces


def summed(first: Pieces, scale: Reals, second: Pieces, second_scale: Reals) -> list[tuple[Reals, Reals, float]]:
    """The sum of two scaled laws, as uniform pieces for each slot. Shapes: (slots,).

    Each has the mean and the variance of the two that it stands for. So the second's are cut up, unless that is exact.
    """
    if all(any(high > low for low, high, _ in law) for law in (first, second)) and len(second) < SUMMED_PIECES:
        cuts = np.linspace(0, 1, SUMMED_PIECES // len(second) + 1)
        second = tuple(
            (low + (high - low) * start, low + (high - low) * stop, share * (stop - start))
            for low, high, share in second
            for start, stop in itertools.pairwise(cuts)
        )
    found = []
    for low, high, share in first:
        for other_low, other_high, other_share in second:
            middle = (low + high) / 2 * scale + (other_low + other_high) / 2 * second_scale
            reach = np.hypot((high - low) * scale, (other_high - other_low) * second_scale) / 2
            found.append((middle - reach, middle + reach, share * other_share))
    return found
