"""How often Bob's estimate of the SINR falls below a level, when he has only so many symbols to make it from.

Let s be the square root of the true SINR. In units of the true noise, his estimate of Alice's gain is s plus a
complex Gaussian error of variance 1 / E, where E is the energy of the known symbols. His estimate of the noise is
G = Gamma(symbols − 1) / (symbols − 1), and is independent of that.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy import special

from configs.arrays import Reals
from configs.errors import BadInput
from configs.estimator import SinrEstimator

CELLS = 240
# The true SINR's law may have steps, so each cell takes its mean over this many points.
POINTS_IN_CELL = 32
TAIL = 1e-10


def estimate_below(level: float, estimator: SinrEstimator, true_below: Callable[[Reals], Reals], best: float) -> float:
    """P(his estimate < level). `true_below` is the distribution function of the true SINR, which ends at `best`."""
    symbols = estimator.symbols
    if math.isinf(symbols):
        return float(true_below(np.asarray(level)))
    if not symbols >= 2:
        raise BadInput(f"n must be 2 or more, not {symbols}.")
    # Outside these values of s the outcome is certain.
    reach, dof = 5 / math.sqrt(special.gammaincinv(symbols, 1e-4)), symbols - 1
    high = min(math.sqrt(level * (special.gammainccinv(dof, TAIL) / dof + reach**2)) + reach, math.sqrt(best))
    low = min(max(math.sqrt(level * special.gammaincinv(dof, TAIL) / dof) - reach, 0), high)
    # By parts, on cells that narrow toward `best`, where much of the true SINR may lie.
    s = high - (high - low) * np.linspace(1, 0, CELLS + 1) ** 2
    within = s[:-1, None] + np.diff(s)[:, None] * (np.arange(POINTS_IN_CELL) + 0.5) / POINTS_IN_CELL
    below, truly_below = _below_given(s, level, estimator), true_below(np.maximum(within, 1e-150) ** 2).mean(axis=1)
    return float(np.clip(below[-1] - np.diff(below) @ truly_below, 0, 1))


def _below_given(s: Reals, level: float, estimator: SinrEstimator) -> Reals:
    """The same for known s. Of the errors in the noise and along the gain, the wider is averaged in closed form."""
    symbols, dof = estimator.symbols, estimator.symbols - 1
    # The axes are s, the energy, the error across the gain, and the narrower of those two errors.
    energy, energy_weights = _gamma_rule(symbols, 5) if estimator.is_gaussian and symbols < 500 else _one(symbols)
    across, across_weights = _half_normal_rule(0.1 if level * symbols < 30 else 0.9)
    deviation = np.sqrt(0.5 / energy)[:, None, None]
    s, across = s[:, None, None, None], (deviation * across[:, None]) ** 2
    if level < 2:
        noise, weights = _gamma_rule(dof, 12)
        noise = noise / dof
        needed = np.sqrt(np.maximum(level * noise - across, 0) if estimator.fits_phase else level * (noise + across))
        below = special.ndtr((needed - s) / deviation)
        if estimator.fits_phase:
            below -= special.ndtr((-needed - s) / deviation)
    else:
        along, weights = hermegauss(12)
        gain = s + deviation * along
        most_noise = (gain**2 + across) / level if estimator.fits_phase else np.maximum(gain, 0) ** 2 / level - across
        below = special.gammaincc(dof, dof * np.maximum(most_noise, 0))
    return np.asarray(below @ (weights / weights.sum()) @ across_weights @ energy_weights)


def _one(value: float) -> tuple[Reals, Reals]:
    return np.array([value]), np.ones(1)


def _gamma_rule(shape: float, count: int) -> tuple[Reals, Reals]:
    """Nodes and weights for a mean over Gamma(shape): Gauss's rule on its normal scores."""
    scores, weights = hermegauss(count)
    return special.gammaincinv(shape, special.ndtr(scores)), weights / weights.sum()


def _half_normal_rule(step: float) -> tuple[Reals, Reals]:
    nodes = np.arange(step / 2, 5.5, step)
    weights = np.exp(-(nodes**2) / 2)
    return nodes, weights / weights.sum()
