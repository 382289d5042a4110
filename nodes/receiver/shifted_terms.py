"""Least squares whose terms are a few series, each at several delays.

The product of two terms differs from that of their earlier neighbours only at its two ends. So most products need no
sum of their own. All is in double precision, because the terms are nearly alike and their leakage is strong.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from configs.arrays import Gains, Samples
from nodes.phy.jit import kernel


class ShiftedTerms:
    """Term k is n values of the series `terms[k][0]`, from `start + terms[k][1]` on. A series is 0 beyond its ends."""

    def __init__(self, terms: Sequence[tuple[int, int]], start: int, n: int) -> None:
        reach = max(abs(delay) for _, delay in terms)
        self._first, self._n = start - reach, n
        self._series, self._places = (np.array(each, np.int64) for each in zip(*terms, strict=True))
        self._places += reach
        self._earlier = np.array(
            [terms.index((s, d - 1)) if (s, d - 1) in terms[:k] else -1 for k, (s, d) in enumerate(terms)], np.int64
        )
        self._rails = np.zeros((self._series.max() + 1, 2, n + 2 * reach))

    def lay(self, index: int, series: Samples, first: int = 0) -> None:
        """Set one series. Its first value is that at position `first`."""
        _lay(self._rails[index], series, self._first - first)

    def gram(self) -> Gains:
        """`conj(terms) @ terms.T`. Shape: (terms, terms)."""
        out = np.empty((len(self._series),) * 2, complex)
        _gram(out, self._rails, self._series, self._places, self._earlier, self._n)
        return out

    def combine(self, weights: Gains) -> Gains:
        """The weighted sum of the first few terms. Shape: (n,)."""
        out = np.empty(self._n, complex)
        _combine(out, self._rails, self._series, self._places, weights)
        return out


@kernel("void(float64[:, ::1], complex64[:], int64)")
def _lay(rails: Any, series: Samples, first: int) -> None:
    rails[:] = 0
    for i in range(max(-first, 0), min(rails.shape[1], len(series) - first)):
        rails[0, i], rails[1, i] = series[first + i].real, series[first + i].imag


@kernel("void(complex128[:, ::1], float64[:, :, ::1], int64[::1], int64[::1], int64[::1], int64)")
def _gram(out: Gains, rails: Any, series: Any, places: Any, earlier: Any, n: int) -> None:
    for j in range(len(series)):
        a, b = rails[series[j], 0, max(places[j] - 1, 0) :], rails[series[j], 1, max(places[j] - 1, 0) :]
        for k in range(j + 1):
            if earlier[j] >= 0 and earlier[k] >= 0:
                c, d = rails[series[k], 0, places[k] - 1 :], rails[series[k], 1, places[k] - 1 :]
                gained, lost = complex(a[n], -b[n]) * complex(c[n], d[n]), complex(a[0], -b[0]) * complex(c[0], d[0])
                out[j, k] = out[earlier[j], earlier[k]] + (gained - lost)
            else:
                p, q = rails[series[j], 0, places[j] :], rails[series[j], 1, places[j] :]
                c, d, re, im = rails[series[k], 0, places[k] :], rails[series[k], 1, places[k] :], 0.0, 0.0
                for i in range(n):
                    re += p[i] * c[i] + q[i] * d[i]
                    im += p[i] * d[i] - q[i] * c[i]
                out[j, k] = complex(re, im)
            out[k, j] = out[j, k].conjugate()


@kernel("void(complex128[::1], float64[:, :, ::1], int64[::1], int64[::1], complex128[::1])")
def _combine(out: Gains, rails: Any, series: Any, places: Any, weights: Gains) -> None:
    real, imag = np.zeros(len(out)), np.zeros(len(out))
    for k in range(len(weights)):
        a, b = rails[series[k], 0, places[k] :], rails[series[k], 1, places[k] :]
        re, im = weights[k].real, weights[k].imag
        for i in range(len(out)):
            real[i] += re * a[i] - im * b[i]
            imag[i] += re * b[i] + im * a[i]
    for i in range(len(out)):
        out[i] = complex(real[i], imag[i])
