"""Willie's misses at finite n, where the law of Alice's power may have steps, as it has when gains stand still.

Quadrature over T's scatter would stumble on each step. But the chance of a miss is smooth in her power. So that is
drawn in straight lines, and each line is integrated exactly against her law.
"""

import functools
import math

import numpy as np
from scipy import special

from configs.arrays import Reals
from configs.laws.distribution import Distribution

# The corners of those lines: for a rough answer, for a mean over many gains, and for the few gains of still links.
ROUGH_CORNERS, CORNERS, FINE_CORNERS = 31, 91, 901
FEW_GAINS = 10
SCATTER_CELLS = 1000


def miss_by_parts(alice: Distribution, tau: Reals, low: Reals, high: Reals, n: float, rough: bool) -> Reals:
    """β, where Willie's power without Alice is uniform on [low, high], and `alice` adds to it. Shapes: (values,)."""
    tau, low, high = tau[:, None], low[:, None], high[:, None]
    count = ROUGH_CORNERS if rough else FINE_CORNERS if len(tau) <= FEW_GAINS else CORNERS
    deviations = 2 * np.sinh(np.linspace(-1.8, 1.8, count))  # Of T. They lie closest in the middle.
    reaching = tau * n / special.gammainccinv(n, special.ndtr(deviations))
    ends = (low, high) if np.any(high > low) else (low,)
    hers = np.sort(np.maximum(np.concatenate([reaching - end for end in ends], axis=1), 0))
    missed = _true_over_measured(n).mean_exceeds((low + hers) / tau, (high - low) / tau)
    return np.asarray(missed[:, 0] + np.vecdot(np.diff(missed), alice.mean_exceeds(hers[:, :-1], np.diff(hers))))


@functools.lru_cache(16)
def _true_over_measured(n: float) -> Distribution:
    """The law of n / Gamma(n). Willie misses where it is above the true power over τ."""
    least, most = n / special.gammainccinv(n, 1e-12), n / special.gammaincinv(n, 1e-12)
    edges, step = np.linspace(math.log(least), math.log(most), SCATTER_CELLS + 1, retstep=True)
    weights = np.diff(special.gammaincc(n, n * np.exp(-edges)))
    return Distribution(np.exp(edges[:-1] + step / 2), weights / weights.sum(), float(step))
