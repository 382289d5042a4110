"""Willie's radiometer under Rayleigh fading, for both schemes.

`tau` and `g_bw` broadcast together. `n = inf` is the paper's limit. `law` is the AN's power over `pb_max`, as
uniform pieces; the paper's is the one piece [0, 1].
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from analysis.theory.numerics import UNIFORM, Values, exceeds, log_rule, over_gamma, scaled_e1
from configs.arrays import Reals
from configs.errors import BadInput
from configs.laws.an import Pieces
from configs.point import Point

# Alice's power at Willie: for levels from `low` to `low + width`, the mean of the share of her slots above them.
MeanExceeds = Callable[[Reals, Reals], Reals]

_T, _DT = log_rule(0.25)
_E1_WEIGHTS = _DT * special.exp1(_T)
_LEGENDRE = np.polynomial.legendre.leggauss(3)


def alice_exceeds(point: Point, w: Values, q: Values | None = None) -> Reals:
    """P(Pa g_aw > w), given that Alice sends: the law of her power as it reaches Willie."""
    typical = (point.q if q is None else q) * point.lambda_aw / point.lambda_ab
    w = np.maximum(w, 0.0)
    return np.asarray(np.exp(-w / (point.pa_max * point.lambda_aw)) / (1 + w / typical))


def mean_exceeds(point: Point, low: Any, width: Any) -> Any:
    """The mean of `alice_exceeds` over [low, low + width], with low ≥ 0: the bracket of eq. (16) and (38)."""
    typical, cap = point.q * point.lambda_aw / point.lambda_ab, point.pa_max * point.lambda_aw
    low, width = np.broadcast_arrays(low, width)
    # Over a short stretch the two Ei terms cancel to rounding, and three nodes are exact.
    long = width > 0.02 * np.minimum(cap, typical + low)
    mean = np.asarray(
        sum(w / 2 * alice_exceeds(point, low + width * (x + 1) / 2) for x, w in zip(*_LEGENDRE, strict=True))
    )
    start, span = low[long], width[long]
    if math.isinf(cap):
        area = np.log1p(span / (typical + start))
    else:
        a = (typical + start) / cap
        area = np.exp(-start / cap) * (scaled_e1(a) - np.exp(-span / cap) * scaled_e1(a + span / cap))
    mean[long] = typical * area / span
    return mean


def miss_limit(alice: MeanExceeds, tau: Any, low: Any, high: Any) -> Any:
    """β as n → ∞, where Willie's power without Alice is uniform on [low, high]."""
    least = np.maximum(tau - high, 0.0)
    width = np.clip(tau - low, 0.0, high - low)
    return (1 - exceeds(tau, low, high, math.inf)) * (1 - alice(least, width))


def silent_levels(point: Point, g_bw: Values, law: Pieces) -> list[tuple[Reals, Reals, float]]:
    """Willie's true power without Alice, as uniform pieces."""
    top = point.pb_max * np.asarray(g_bw, float)
    if not np.all(top >= 0):
        raise BadInput("g_bw is a power gain, and cannot be negative or NaN.")
    return [(point.noise_w + low * top, point.noise_w + high * top, share) for low, high, share in law]


def false_alarm(point: Point, tau: Values, g_bw: Values, n: float = math.inf, law: Pieces = UNIFORM) -> Reals:
    """α, the share of silent slots with T > τ (Theorems 1 and 2, eq. 15 and 37)."""
    return np.asarray(sum(share * exceeds(tau, low, high, n) for low, high, share in silent_levels(point, g_bw, law)))


def miss(
    point: Point, tau: Values, g_bw: Values, n: float = math.inf, law: Pieces = UNIFORM, step: float = 0.1
) -> Reals:
    """β, the share of sent slots with T ≤ τ (Theorems 1 and 2, eq. 16 and 38). A larger `step` is rougher."""
    return miss_of(partial(mean_exceeds, point), point, tau, g_bw, n, law, step)


def miss_of(
    alice: MeanExceeds, point: Point, tau: Values, g_bw: Values, n: float, law: Pieces, step: float = 0.1
) -> Reals:
    """The same for any law of her power at Willie."""
    at = np.asarray(tau, float)

    def piece(low: Reals, high: Reals) -> Any:
        if math.isinf(n):
            return miss_limit(alice, at, low, high)
        ends = low[..., None], high[..., None]
        return over_gamma(lambda g: miss_limit(alice, at[..., None] / g, *ends), n, [at / low, at / high], step)

    return np.asarray(
        np.clip(sum(share * piece(low, high) for low, high, share in silent_levels(point, g_bw, law)), 0, 1)
    )


def mean_advantage(point: Point, q: Values | None = None) -> Reals:
    """1 − xi_mean, without the rounding of that subtraction. `q` may be an array, in place of the point's.

    Eq. (34) and (45) with the order of integration exchanged: ∫ P(Pa g_aw > Pb_max λ_bw t) E₁(t) dt.
    """
    levels = point.pb_max * point.lambda_bw * _T
    shares = alice_exceeds(point, levels, np.asarray(point.q if q is None else q)[..., None])
    return np.asarray(np.minimum((shares * _E1_WEIGHTS).sum(-1), 1.0))


def xi_mean(point: Point) -> float:
    """Willie's least total error, averaged over g_bw, as n → ∞ (eq. 34; Proposition 4, eq. 44 corrected).

    >>> round(xi_mean(Point(q=1, pb_max=1)), 4)
    0.2548
    """
    return 1 - float(mean_advantage(point))
