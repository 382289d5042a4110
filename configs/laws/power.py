"""Alice's power rule."""

import numpy as np

from configs.arrays import Gains


def invert_channel(h: Gains, q: float, pa_max: float) -> Gains:
    """Weights that land at Bob as √Q, or 0 where that takes more than `pa_max` (eq. 11). Shape: (slots,)."""
    g = np.abs(h) ** 2
    may_send = (g >= q / pa_max) & (g > 0)
    weights: Gains = np.divide(np.sqrt(q), h, out=np.zeros_like(h), where=may_send)
    return weights
