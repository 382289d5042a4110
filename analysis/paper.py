"""Every result of the paper, and a few past it. docs/paper.md lists them.

One function serves both schemes: `Point(pa_max=math.inf)` is the conventional one. A point's `q` and
`rate` may be arrays, which broadcast together.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from analysis.theory import design as designs
from analysis.theory import detection, likelihood_ratio, power_limits
from analysis.theory import outage as link
from analysis.theory.broadcasting import over_q_and_rate
from analysis.theory.numerics import Values
from analysis.theory.outage import needed_sinr
from configs.arrays import Reals
from configs.point import Point

__all__ = [
    "Point",
    "best_pa_max",
    "best_pb_max",
    "best_test_error",
    "best_threshold",
    "design",
    "ect",
    "ect_limit",
    "eta",
    "false_alarm",
    "max_ect",
    "miss",
    "optimal_rate",
    "optimal_threshold",
    "outage",
    "outage_slope",
    "p_c",
    "priors",
    "q_epsilon",
    "total_error",
    "xi_mean",
    "xi_star",
]

design = over_q_and_rate(designs.design)
optimal_rate = over_q_and_rate(designs.optimal_rate)
false_alarm = over_q_and_rate(detection.false_alarm)
miss = over_q_and_rate(detection.miss)
xi_mean = over_q_and_rate(detection.xi_mean)
best_test_error = over_q_and_rate(likelihood_ratio.best_test_error)
best_threshold = over_q_and_rate(likelihood_ratio.best_threshold)
ect = over_q_and_rate(link.ect)
outage = over_q_and_rate(link.outage)
p_c = over_q_and_rate(link.p_c)
best_pa_max = over_q_and_rate(power_limits.best_pa_max)
best_pb_max = over_q_and_rate(power_limits.best_pb_max)


@over_q_and_rate
def priors(point: Point) -> tuple[float, float]:
    """π₀ and π₁, the chances that Alice is silent and that she sends (eq. 13 and 14; 35 and 36).

    >>> [round(p, 4) for p in priors(Point(q=1, pa_max=1))]
    [0.8161, 0.1839]
    """
    sends = point.transmit_probability * p_c(point)
    return 1 - sends, sends


@over_q_and_rate
def total_error(point: Point, tau: Values, g_bw: Values, n: float = math.inf) -> Reals:
    """ξ = α + β at the threshold τ (eq. 23 and 43)."""
    return false_alarm(point, tau, g_bw, n) + miss(point, tau, g_bw, n)


@over_q_and_rate
def optimal_threshold(point: Point, g_bw: Values) -> Reals:
    """τ* = ν = Pb_max g_bw + σw² (Propositions 1 and 3, eq. 21 and 41)."""
    return np.asarray(point.pb_max * np.asarray(g_bw, float) + point.noise_w)


@over_q_and_rate
def xi_star(point: Point, g_bw: Values) -> Reals:
    """ξ*, Willie's least total error given g_bw (Propositions 1 and 3, eq. 22 and 42).

    >>> [round(float(xi_star(Point(pa_max=limit), g_bw=1)), 4) for limit in (1, math.inf)]
    [0.5366, 0.3069]
    """
    return total_error(point, optimal_threshold(point, g_bw), g_bw)


@over_q_and_rate
def eta(point: Point) -> float:
    """η, Bob's room for self-interference over its greatest mean (eq. 29). At η ≤ 0 nothing gets through."""
    room = point.q / float(needed_sinr(point.rate)) - point.noise_b
    if point.phi == 0:
        return math.inf if room > 0 else -math.inf
    return room / (point.phi * point.pb_max * point.lambda_bb)


@over_q_and_rate
def outage_slope(point: Point) -> float:
    """dδ/dη = Ei(−η), which is never positive (Corollary 1, eq. 31 corrected)."""
    return -float(special.exp1(eta(point))) if eta(point) > 0 else 0.0


@over_q_and_rate
def q_epsilon(point: Point, epsilon: float) -> float:
    """Q_ε, the conventional scheme's best Q, at which xi_mean = 1 − 2ε (Theorem 3, eq. 47)."""
    return design(replace(point, pa_max=math.inf), epsilon, "strict", best_rate=False).q


@over_q_and_rate
def max_ect(point: Point, epsilon: float) -> float:
    """R_c*, the conventional scheme's greatest throughput at the point's R (Theorem 3, eq. 48)."""
    return ect(replace(point, pa_max=math.inf, q=q_epsilon(point, epsilon)))


@over_q_and_rate
def ect_limit(point: Point, epsilon: float) -> float:
    """The limit of R_c* as Pb_max → ∞ (Corollary 2, eq. 55 corrected).

    >>> round(ect_limit(Point(rate=0.5, phi=0.1), epsilon=0.1), 4)
    0.389
    """
    if point.phi == 0:
        return point.rate
    theta = point.pb_max / q_epsilon(point, epsilon)
    limit = 1 / (float(needed_sinr(point.rate)) * point.lambda_bb * point.phi * theta)
    return point.rate * (1 - float(special.expn(2, limit)))
