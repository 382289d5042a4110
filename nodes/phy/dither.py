"""Rounding to a converter's steps, with an error that does not tell whether there is a signal.

Plain rounding leaves silence silent, and adds white noise to anything else, which a warden sees beside the band where
there is no AN. Triangular dither gives the error the same power whatever the signal. Feeding it back then moves it out
of the signal's band.
"""

import numpy as np

from configs.arrays import Samples
from nodes.phy.jit import kernel
from nodes.phy.rng import CounterRng

ORDER = 4
# The weight of the error outside the band, against that inside. Without one it would grow without limit there.
OUTSIDE = 0.01


class Ditherer:
    """`centre` and `width` give the signal's band, in cycles a sample."""

    def __init__(self, seed: str, step: float, centre: float, width: float) -> None:
        self._rng, self._step, self._draws = CounterRng(seed, "dither"), np.float32(step), 0
        self.weights, self._errors = _predictor(centre, width), np.zeros(ORDER, np.complex64)

    def round(self, samples: Samples) -> Samples:
        """The next samples of a stream, each rail a whole number of steps. Shape: (samples,)."""
        self._draws += 1
        first, second = self._rng.octets(np.array([self._draws]), 4 * len(samples)).reshape(2, -1)
        dither = ((first.astype(np.float32) - second) / np.float32(256)).view(np.complex64)
        return round_shaped(samples / self._step, dither, self.weights, self._errors) * self._step


def round_shaped(x: Samples, dither: Samples, weights: Samples, errors: Samples) -> Samples:
    """x to whole numbers. `errors` holds the last few, the newest first, and is kept up to date."""
    out = np.empty_like(x)
    _round_shaped(out, x, dither, weights, errors)
    return out


def _predictor(centre: float, width: float) -> Samples:
    """The weights that best foretell a noise in this band from its last few samples."""
    lags = np.arange(ORDER + 1)[:, None] - np.arange(ORDER + 1)
    covariance = width * np.sinc(width * lags) * np.exp(2j * np.pi * centre * lags) + OUTSIDE * (lags == 0)
    return np.linalg.solve(covariance[1:, 1:], covariance[1:, 0]).astype(np.complex64)


@kernel("void(complex64[::1], complex64[::1], complex64[::1], complex64[::1], complex64[::1])")
def _round_shaped(out: Samples, x: Samples, dither: Samples, weights: Samples, errors: Samples) -> None:
    for i in range(len(x)):
        wanted = x[i]
        for k in range(len(errors)):
            wanted -= weights[k] * errors[k]
        shaken = wanted + dither[i]
        out[i] = complex(np.rint(shaken.real), np.rint(shaken.imag))
        for k in range(len(errors) - 1, 0, -1):
            errors[k] = errors[k - 1]
        errors[0] = out[i] - wanted
