"""The normal approximation to the least error of a block of n symbols, at a known SINR."""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from configs.arrays import Reals

# The capacity is taken in cells between so many standard deviations from R, which lie closest in the middle.
DEVIATIONS = np.sinh(np.linspace(-2.8, 2.8, 2401))


def block_error(sinr: Reals | float, rate: Reals | float, n: float) -> Reals:
    """Q(√n (ln(1 + γ) − R ln 2) / √(1 − (1 + γ)⁻²)), for R in bits a symbol.

    >>> round(float(block_error(1.0, 0.9, n=100)), 4)
    0.2117
    """
    capacity = np.log1p(sinr)
    dispersion = np.maximum(-np.expm1(-2 * capacity), 1e-300)
    return np.asarray(special.ndtr((rate * math.log(2) - capacity) * np.sqrt(n / dispersion)))


def mean_block_error(sinr_below: Callable[[Reals], Reals], rate: Reals | float, n: float) -> Reals:
    """The same over a law of the SINR: a block fails if the SINR is below that which its own luck needs."""
    nats = np.asarray(rate, float)[..., None] * math.log(2)
    # The second term reaches far enough where a block holds under one bit.
    reach = DEVIATIONS * np.sqrt(-np.expm1(-2 * nats) / n) + 2 * np.maximum(DEVIATIONS, 0) ** 2 / n
    edges = np.expm1(np.maximum(nats + reach, 1e-30))
    weights = -np.diff(block_error(edges, nats / math.log(2), n))
    return np.asarray(np.vecdot(sinr_below((edges[..., 1:] + edges[..., :-1]) / 2), weights))
