"""Rounding to a converter's steps, with an error that does not tell whether there is a signal.

Plain rounding leaves silence silent, and adds white noise to anything else, which a warden sees beside the band where
there is no AN. Triangular dither gives the error the same power whatever the signal. Feeding it back then moves it out
of the signal's band.
"""

from typing import Any

import numpy as np
from numpy import float32

from configs.arrays import Bits, Samples
from configs.keying import Secret
from nodes.phy.jit import kernel
from nodes.phy.keystream import stream_of

ORDER = 4
# The weight of the error outside the band, against that inside. Without one it would grow without limit there.
OUTSIDE = 0.01


class Ditherer:
    """`centre` and `width` give the signal's band, in cycles a sample."""

    def __init__(self, secret: Secret, step: float, centre: float, width: float) -> None:
        self._rng, self._step, self._draws = stream_of(secret, "dither"), step, 0
        self.weights, self._feedback = _predictor(centre, width), np.zeros(ORDER, np.complex64)

    def round(self, samples: Samples) -> Samples:
        """The next samples of a stream, each rail a whole number of steps. Shape: (samples,)."""
        self._draws += 1
        octets = self._rng.octets(np.array([self._draws]), 4 * len(samples)).reshape(2, -1)
        return round_shaped(samples, self._step, octets, self.weights, self._feedback)


def round_shaped(x: Samples, step: float, octets: Bits, weights: Samples, feedback: Samples) -> Samples:
    """x to whole steps. Each rail's dither is the difference of two random `octets`, of shape (2, rails).

    `feedback` is what the errors so far take from each of the next ORDER samples, in steps. It is kept up to date.
    """
    out = np.empty_like(x)
    _round_shaped(out, x, step, octets, weights, feedback)
    return out


def _predictor(centre: float, width: float) -> Samples:
    """The weights that best foretell a noise in this band from its last few samples."""
    lags = np.arange(ORDER + 1)[:, None] - np.arange(ORDER + 1)
    covariance = width * np.sinc(width * lags) * np.exp(2j * np.pi * centre * lags) + OUTSIDE * (lags == 0)
    return np.linalg.solve(covariance[1:, 1:], covariance[1:, 0]).astype(np.complex64)


@kernel("void(complex64[::1], complex64[::1], float32, uint8[:, ::1], complex64[::1], complex64[::1])")
def _round_shaped(out: Samples, x: Samples, step: Any, octets: Bits, weights: Samples, feedback: Samples) -> None:
    # Each error waits for the one before. In the filter's transposed form, only one product lies between the two.
    (s0, s1, s2, s3), (w0, w1, w2, w3), per_step = feedback, weights, float32(1) / step
    for i in range(len(x)):
        wanted = complex(x[i].real * per_step, x[i].imag * per_step) - s0
        re = np.rint(wanted.real + (float32(octets[0, 2 * i]) - float32(octets[1, 2 * i])) / float32(256))
        im = np.rint(wanted.imag + (float32(octets[0, 2 * i + 1]) - float32(octets[1, 2 * i + 1])) / float32(256))
        out[i], error = complex(re * step, im * step), complex(re, im) - wanted
        s0, s1, s2, s3 = s1 + w0 * error, s2 + w1 * error, s3 + w2 * error, w3 * error
    feedback[0], feedback[1], feedback[2], feedback[3] = s0, s1, s2, s3
