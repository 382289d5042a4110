"""Cancelling Bob's leakage behind real radios, where it has many taps, an image and DC."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from configs.arrays import Gains, Samples


def leakage_terms(own: Samples, start: int, n: int, taps: int) -> Gains:
    """His own signal at each tap, their conjugates, and a constant. Shape: (2 taps + 1, n)."""
    padded = np.concatenate([np.zeros(taps, complex), own, np.zeros(taps)])
    first = start + taps - taps // 2
    delayed = sliding_window_view(padded, n)[first : first + taps]
    return np.concatenate([delayed, delayed.conj(), np.ones((1, n))])


def least_squares(terms: Gains, y: Gains) -> Gains:
    """The weights w that bring `w @ terms` closest to y. A term may be all zeros, as the AN is at Pb = 0."""
    conjugate = terms.conj()
    gram = conjugate @ terms.T
    gram[np.diag_indices_from(gram)] += 1e-10 * gram.diagonal().real + 1e-100
    return np.asarray(np.linalg.solve(gram, conjugate @ y))


def cancel(y: Samples, own: Samples, x: Samples, start: int, taps: int) -> tuple[Gains, complex, float]:
    """One slot's data without the leakage, the gain of the known symbols x in it, and the leakage's power.

    x is fitted along with the leakage, or Alice's own power would spoil the fit.
    """
    data = y[start : start + len(x)].astype(complex)
    terms = leakage_terms(own, start, len(x), taps)
    weights = least_squares(np.concatenate([terms, x[None]]), data)
    leak = weights[:-1] @ terms
    return data - leak, complex(weights[-1]), float(np.vdot(leak, leak).real / len(x))
