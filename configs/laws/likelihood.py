"""Willie's best rule on T: how much likelier is this T with Alice than without? It needs only what he knows."""

from dataclasses import dataclass

import numpy as np

from configs.arrays import Reals
from configs.laws.an import Pieces
from configs.point import Point

NODES = (np.arange(24) + 0.5) / 24


@dataclass(frozen=True)
class PublicLaws:
    """The law of the AN, and that of Alice's power at Willie: the share of her slots `above` each of some `powers`.

    Those two are empty for the paper's rules under Rayleigh fading, which have a closed form.
    """

    an: Pieces
    powers: tuple[float, ...] = ()
    above: tuple[float, ...] = ()


def log_likelihood_ratio(t: Reals, g_bw: Reals, point: Point, laws: PublicLaws, n: float) -> Reals:
    """For powers measured over n symbols, and his estimates of g_bw. Shapes: (slots,)."""
    from scipy import special  # Every node imports this file, and few need that.

    typical, cap = point.q * point.lambda_aw / point.lambda_ab, point.pa_max * point.lambda_aw
    powers, above = np.array(laws.powers), np.array(laws.above)
    # True powers that would each be measured as t, equally likely.
    spread = special.gammaincinv(n, NODES) / n
    true = t[:, None] / spread

    def alice_above(power: Reals) -> Reals:
        if len(powers):
            return np.asarray(np.interp(power, powers, above))
        power = np.maximum(power, 0)
        return np.asarray(np.exp(-power / cap) / (1 + power / typical))

    silent, sent = np.zeros((2, len(t)))
    for low, high, share in laws.an:
        bottom = point.noise_w + low * point.pb_max * g_bw
        top = np.maximum(point.noise_w + high * point.pb_max * g_bw, bottom * (1 + 0.2 / np.sqrt(n)))
        density = share / (top - bottom)
        silent += density * (special.gammaincc(n - 1, n * t / top) - special.gammaincc(n - 1, n * t / bottom))
        hers = alice_above(true - top[:, None]) - alice_above(true - bottom[:, None])
        sent += density * np.mean(hers / spread, axis=1)
    # Far above the AN both densities underflow, and there it is surely Alice.
    is_above = t > point.noise_w + laws.an[-1][1] * point.pb_max * g_bw
    return np.asarray(np.log((sent + np.where(is_above, 1e-100, 0) + 1e-200) / (np.maximum(silent, 0) + 1e-150)))
