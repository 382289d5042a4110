"""Which bits of a polar code to freeze, by density evolution under the Gaussian approximation.

A channel's quality is the variance of its log likelihood ratio. The curve from that to its capacity is the fit of
Brännström, Rasmussen and Grant (IEEE Trans. Inf. Theory, 2005).
"""

import numpy as np
from scipy import special

from configs.arrays import Flags, Reals

H1, H2, H3 = 0.3073, 0.8935, 1.1064
# The code is built for the signal strength at which successive cancellation would lose this share of blocks.
DESIGN_ERRORS = 0.05


def information_set(profile: Reals, count: int) -> Flags:
    """The `count` most reliable inputs. `profile` is the relative quality of each code bit, 0 if it is not sent."""
    low, high = np.log([1e-4, 1e4])
    for _ in range(14):
        middle = (low + high) / 2
        quality = _polarise(profile * np.exp(middle))
        errors = special.ndtr(-np.sqrt(np.sort(quality)[-count:]) / 2).sum()
        low, high = (middle, high) if errors > DESIGN_ERRORS else (low, middle)
    # Alice and Bob may be on different processors, whose last digits must not reorder two inputs.
    order = np.argsort(quality.astype(np.float32), kind="stable")
    return np.isin(np.arange(len(profile)), order[-count:])


def _polarise(quality: Reals) -> Reals:
    rows = quality[None]
    while rows.shape[1] > 1:
        a, b = np.split(rows, 2, axis=1)
        parity = np.minimum(_dual(_dual(a) + _dual(b)), np.minimum(a, b))
        rows = np.stack([parity, a + b], axis=1).reshape(-1, a.shape[1])
    return rows[:, 0]


def _dual(quality: Reals) -> Reals:
    """The quality of the channel whose capacity is 1 less this one's."""
    exponent = np.clip(np.log(2) * H1 * quality**H2, 1e-100, 600)
    return np.asarray((-_log1mexp(-_log1mexp(-H3 * _log1mexp(exponent)) / H3) / (np.log(2) * H1)) ** (1 / H2))


def _log1mexp(x: Reals) -> Reals:
    """ln(1 − e^−x), accurate at both ends."""
    return np.where(x < 0.7, np.log(-np.expm1(-np.maximum(x, 1e-300))), np.log1p(-np.exp(-np.maximum(x, 0.7))))
