"""A constellation has thinner tails than Gaussian AN."""

import numpy as np

from configs.arrays import Reals
from nodes.detectors.view import View


def deviations(view: View) -> Reals:
    """How far the fourth moment lies below a Gaussian's. Shape: (slots,)."""
    n = view.layout.n
    return np.asarray((2 * n / (n + 1) - np.mean(view.powers**2, axis=1, dtype=float)) * np.sqrt(n) / 2)


def score(view: View) -> Reals:
    """High for thin tails, or for too much power. Shape: (slots,)."""
    return view.or_radiometer(deviations(view))
