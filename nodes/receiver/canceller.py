"""Bob's receiver behind real radios: his leakage has many taps, an image and DC, and Alice's phase is unknown."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from configs.arrays import Columns, Gains, Reals, Samples

LAGS = 8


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


def lag_of(rest: Gains, x: Samples) -> int:
    """How many symbols late the known symbols x come."""
    return int(np.argmax(np.abs(np.correlate(rest, x[LAGS:-LAGS])))) - LAGS


def receive(y: Samples, own: Samples, x: Samples, wanted: float, start: int, taps: int) -> tuple[Reals, Gains, Columns]:
    """As `kernels.meter`, after undoing Alice's phase. Shapes: y and own (slots, symbols), x (slots, n)."""
    count, n = x.shape
    error, leak, arrived = np.empty((3, count))
    gain, lag = np.empty(count, complex), np.empty(count, np.int64)
    for k in range(count):
        rest, gain[k], leak[k] = cancel(y[k], own[k], x[k], start, taps)
        noise = rest - gain[k] * x[k]
        # The fit has swallowed one sample's worth of noise for each term, which would flatter the link.
        floor = np.vdot(noise, noise).real / (n - 2 * taps - 2)
        energy = np.vdot(x[k], x[k]).real
        error[k] = floor + (abs(gain[k]) - wanted) ** 2 * energy / n
        arrived[k] = (abs(gain[k]) ** 2 - floor / energy) / wanted**2
        lag[k] = lag_of(rest, x[k])
    return error, gain, {"leak": leak, "lag": lag, "arrived": arrived}
