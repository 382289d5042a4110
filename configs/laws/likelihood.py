"""Willie's best rule on T: how much likelier is this T with Alice than without? It needs only what he knows."""

import numpy as np
from scipy import special

from configs.arrays import Reals
from configs.laws.an import PiecewiseUniform
from configs.point import Point

NODES = (np.arange(24) + 0.5) / 24


def log_likelihood_ratio(t: Reals, g_bw: Reals, point: Point, law: PiecewiseUniform, n: float) -> Reals:
    """Under Rayleigh fading, for powers measured over n symbols and his estimates of g_bw. Shapes: (slots,)."""
    typical, cap = point.q * point.lambda_aw / point.lambda_ab, point.pa_max * point.lambda_aw
    # True powers that would each be measured as t, equally likely.
    spread = special.gammaincinv(n, NODES)[:, None] / n
    true = t / spread

    def alice_above(power: Reals) -> Reals:
        power = np.maximum(power, 0)
        return np.asarray(np.exp(-power / cap) / (1 + power / typical))

    silent, sent = np.zeros((2, len(t)))
    for low, high, share in law.pieces:
        bottom = point.noise_w + low * point.pb_max * g_bw
        top = np.maximum(point.noise_w + high * point.pb_max * g_bw, bottom * (1 + 0.2 / np.sqrt(n)))
        density = share / (top - bottom)
        silent += density * (special.gammaincc(n - 1, n * t / top) - special.gammaincc(n - 1, n * t / bottom))
        sent += density * np.mean((alice_above(true - top) - alice_above(true - bottom)) / spread, axis=0)
    # Far above the AN both densities underflow, and there it is surely Alice.
    return np.asarray(
        np.log(
            (sent + np.where(t > point.noise_w + point.pb_max * g_bw, 1e-100, 0) + 1e-200)
            / (np.maximum(silent, 0) + 1e-150)
        )
    )
