"""Special functions and quadrature rules that hold over many decades."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import special

from configs.arrays import Reals
from configs.errors import BadInput
from configs.laws.an import AN_LAWS

Values = float | Reals
Curve = Callable[[Reals], Reals]

UNIFORM = AN_LAWS["uniform"].pieces


def scaled_e1(x: Values) -> Reals:
    """e^x E₁(x) = −e^x Ei(−x), whose factors overflow and underflow from x ≈ 700."""
    small, u = np.minimum(x, 500.0), 1 / np.maximum(x, 500.0)
    series = u * (1 - u * (1 - 2 * u * (1 - 3 * u * (1 - 4 * u * (1 - 5 * u * (1 - 6 * u))))))
    return np.asarray(np.where(np.less(x, 500), np.exp(small) * special.exp1(small), series))


def log_rule(step: float, lowest: float = -45.0) -> tuple[Reals, Reals]:
    """Nodes t and weights for ∫₀^∞ f(t) dt where f falls like e^−t: the trapezoid rule in ln t."""
    t = np.exp(np.arange(lowest, 3.8, step))
    return t, t * step


def tanh_sinh(step: float) -> tuple[Reals, Reals]:
    """Nodes and weights on [0, 1] that crowd to the ends, and so resolve a kink of any width there."""
    k = np.arange(-round(2.7 / step), round(2.7 / step) + 1) * step
    nodes = special.expit(np.pi * np.sinh(k))
    weights = nodes * (1 - nodes) * np.cosh(k)
    return nodes, weights / weights.sum()


def _check(n: float) -> None:
    if not n >= 2:
        raise BadInput(f"n must be 2 or more, not {n}.")


def over_gamma(limit: Callable[[Reals], Any], n: float, kinks: Sequence[Values], step: float = 0.1) -> Reals:
    """The mean of `limit(G)` for G = Gamma(n)/n, the factor by which n Gaussian samples miss their true power.

    `limit` is smooth between `kinks`, which broadcast together. G has their shape and one more axis, last.
    """
    _check(n)
    low, high = special.gammaincinv(n, 1e-11) / n, special.gammainccinv(n, 1e-11) / n
    edges = np.log(np.sort(np.clip(np.stack(np.broadcast_arrays(low, 1.0, high, *kinks), -1), low, high), -1))
    nodes, weights = tanh_sinh(step)
    widths = np.diff(edges)[..., None]
    log_g = edges[..., :-1, None] + widths * nodes
    shape = (*edges.shape[:-1], -1)
    mass = (widths * weights * np.exp(n * (log_g - np.expm1(log_g)))).reshape(shape)
    mean: Reals = (mass * limit(np.exp(log_g).reshape(shape))).sum(-1) / mass.sum(-1)
    return mean


def exceeds(tau: Values, low: Values, high: Values, n: float) -> Reals:
    """P(T > τ), where T is the mean power of n Gaussian samples whose true power is uniform on [low, high]."""
    _check(n)
    tau, low, high = np.broadcast_arrays(np.maximum(tau, 0.0), low, high)
    if np.isinf(n):
        point = high == low
        return np.where(point, low > tau, np.clip((high - tau) / np.where(point, 1, high - low), 0, 1))

    def integral(level: Any) -> Any:
        x = n * tau / level
        return level * special.gammaincc(n, x) - tau * n / (n - 1) * special.gammaincc(n - 1, x)

    # Over a sliver the difference would be all rounding, and the midpoint is exact enough.
    sliver = high - low < 1e-4 * high / np.sqrt(n)
    wide = (integral(high) - integral(low)) / np.where(sliver, 1, high - low)
    return np.asarray(np.where(sliver, special.gammaincc(n, 2 * n * tau / (low + high)), np.clip(wide, 0, 1)))


def peak(curve: Curve, low: Any, high: Any) -> Any:
    """Where a single-peaked curve is greatest, by grids that close in. Ties go to the highest. Ends may be arrays."""
    while True:
        grid = np.linspace(high, low, 13)
        best = np.argmax(curve(grid), axis=0)[None]
        low, middle, high = (np.take_along_axis(grid, np.clip(best + k, 0, 12), 0)[0] for k in (1, 0, -1))
        if not np.max(high - low) >= 1e-6:
            return middle
