"""The best test on T for the AN's law, which is public: how much likelier is this T with Alice than without?"""

import numpy as np
from scipy import special

from configs.arrays import Reals
from configs.laws.an import AN_LAWS
from nodes.detectors.view import View

NODES = (np.arange(24) + 0.5) / 24


def score(view: View) -> Reals:
    """The log likelihood ratio under Rayleigh fading. Shape: (slots,)."""
    model, n, t = view.settings.model.point(), view.layout.n, view.t
    typical, cap = model.q * model.lambda_aw / model.lambda_ab, model.pa_max * model.lambda_aw
    # True powers that would each be measured as t, equally likely.
    spread = special.gammaincinv(n, NODES)[:, None] / n
    true = t / spread

    def alice_above(power: Reals) -> Reals:
        power = np.maximum(power, 0)
        return np.asarray(np.exp(-power / cap) / (1 + power / typical))

    silent, sent = np.zeros((2, len(t)))
    for low, high, share in AN_LAWS[view.settings.bob.an_law].pieces:
        bottom = model.noise_w + low * model.pb_max * view.g_bw
        top = np.maximum(model.noise_w + high * model.pb_max * view.g_bw, bottom * (1 + 0.2 / np.sqrt(n)))
        density = share / (top - bottom)
        silent += density * (special.gammaincc(n - 1, n * t / top) - special.gammaincc(n - 1, n * t / bottom))
        sent += density * np.mean((alice_above(true - top) - alice_above(true - bottom)) / spread, axis=0)
    # Far above the AN both densities underflow, and there it is surely Alice.
    return np.asarray(np.log((sent + np.where(t > view.tau, 1e-100, 0) + 1e-200) / (np.maximum(silent, 0) + 1e-150)))
