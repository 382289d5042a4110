"""Where Alice does not fill the AN's window, its edge holds less power than the rest."""

import numpy as np

from configs.arrays import Reals
from nodes.detectors.view import View

# The greatest of the many looks is about this high by chance alone.
CHANCE = 0.8


def deviations(view: View) -> Reals:
    """The deepest dip at either end, over lengths that double. Shape: (slots,)."""
    n, layout = view.layout.n, view.layout
    lengths = [2**k for k in range(min(4, n.bit_length() - 2), n.bit_length() - 1)]
    edges = [(k, view.powers[:, part].mean(axis=1)) for k in lengths for part in (slice(k), slice(n - k, n))]
    dips = [_dip(edge, k, (n - k * edge) / (n - k), n - k) - CHANCE for k, edge in edges]
    if guard := layout.burst_start - layout.guard_start:
        alone = np.mean(np.abs(view.part(layout.guard_start, layout.burst_start)) ** 2, axis=1)
        dips.append(_dip(alone / view.t, guard, np.ones(1), n))
    return np.asarray(np.max(dips, axis=0))


def score(view: View) -> Reals:
    """High for a dip at an edge, or for too much power. Shape: (slots,)."""
    return view.or_radiometer(deviations(view))


def _dip(edge: Reals, few: int, rest: Reals, many: int) -> Reals:
    """The cube root of a mean power is close to Gaussian."""
    return np.asarray(3 * (np.cbrt(rest) - np.cbrt(edge)) / np.sqrt(1 / few + 1 / many))
