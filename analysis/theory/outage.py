"""The link from Alice to Bob under Rayleigh fading. `n` and `law` are as in `detection`."""

import math
from typing import Any

import numpy as np
from scipy import special

from analysis.theory.numerics import UNIFORM, Values
from analysis.theory.sinr_estimate import estimate_below
from configs.arrays import Reals
from configs.estimator import SinrEstimator
from configs.laws.an import Pieces
from configs.point import Point


def p_c(point: Point) -> float:
    """The share of slots in which Alice may send (eq. 12); 1 in the conventional scheme."""
    return math.exp(-point.q / (point.lambda_ab * point.pa_max))


def needed_sinr(rate: Values) -> Reals:
    """2^R − 1, exact for the smallest rates too."""
    return np.asarray(np.expm1(np.multiply(rate, math.log(2))))


def interference_exceeds(point: Point, level: Values, law: Pieces = UNIFORM) -> Reals:
    """P(φ Pb g_bb + σb² ≥ level). For the paper's law this is E₂(η) = e^−η + η Ei(−η) (eq. 28)."""
    room = np.maximum(np.subtract(level, point.noise_b), 0.0)
    if point.phi == 0:
        return np.asarray(room == 0, float)
    eta = room / (point.phi * point.pb_max * point.lambda_bb)

    def piece(low: float, high: float) -> Any:
        if high - low < 1e-9:
            return np.exp(-eta / high) if high else eta == 0
        below = low * special.expn(2, eta / low) if low else 0.0
        return (high * special.expn(2, eta / high) - below) / (high - low)

    return np.asarray(np.clip(sum(share * piece(low, high) for low, high, share in law), 0, 1))


def outage(point: Point, n: float = math.inf, law: Pieces = UNIFORM) -> float:
    """δ, the share of sent slots whose capacity is below R (Proposition 2, eq. 28).

    At finite n, Bob estimates his SINR from n Gaussian symbols, and trusts Alice's phase.
    """

    def true_below(sinr: Reals) -> Reals:
        return interference_exceeds(point, point.q / sinr, law)

    return estimate_below(float(needed_sinr(point.rate)), SinrEstimator(n), true_below, point.q / point.noise_b)


def ect(point: Point, n: float = math.inf) -> float:
    """The effective covert throughput R (1 − δ) p_c (eq. 33). As in the paper, it leaves out the factor ½."""
    return point.rate * (1 - outage(point, n)) * p_c(point)
