"""Measuring a transmitter's IQ image and its oscillator's tone, from what its own receiver hears of it.

The receiver has an image and a DC of its own. Its oscillator lies apart from the transmitter's, so once that split is
taken off they turn, and average away.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft

from configs.arrays import Samples

# One measurement takes a block of this many symbols, in segments that each give a spectrum.
BLOCK_SYMBOLS, SEGMENT_SYMBOLS = 2048, 64
# Under a Hann window, neighbouring bins share their noise.
BINS_ALIKE = 2


class Reading(NamedTuple):
    value: complex
    variance: float


class Measurement(NamedTuple):
    """`gain` is the loop's, over what it was in training, at the sample `middle` of the block."""

    image: Reading
    tone: Reading
    gain: complex
    middle: float


class OwnLoop:
    """From a radio's converter to its own receiver. It learns the response from a block that holds white noise.

    An error in that response scales only what is left to cancel, so repeated measurements still end at a null.
    """

    def __init__(self, sent: Samples, heard: Samples) -> None:
        size = len(sent) * SEGMENT_SYMBOLS // BLOCK_SYMBOLS
        self._window, self._long_window = (_hann(length) for length in (size, len(sent)))
        (x, _), (y, _) = self._spectra(sent), self._spectra(heard)
        sent_power, heard_power = (np.sum(np.abs(each) ** 2, axis=0) + np.float32(1e-30) for each in (x, y))
        self._response = np.sum(x.conj() * y, axis=0) / sent_power
        # The share of the power that the response explains, in the typical bin.
        self.coherence = float(np.median(np.abs(self._response) ** 2 * sent_power / heard_power))

    def measure(self, sent: Samples, heard: Samples, image: complex) -> Measurement | None:
        """`image` is the best guess so far. None if too little of `sent` is in `heard`. Shapes: (samples,)."""
        (x, sent_dc), (y, heard_dc) = self._spectra(sent), self._spectra(heard)
        mirrored = np.roll(x[:, ::-1], 1, axis=1).conj() * self._response
        expected = x * self._response + np.complex64(image) * mirrored
        energies = np.vecdot(expected, expected).real.astype(float)
        if not (gain := complex(np.vdot(expected, y)) / (energies.sum() + 1e-30)):
            return None
        rest = y / np.complex64(gain) - expected
        if np.vdot(rest, rest).real > 0.01 * rest.size * energies.sum():  # The gain is known to no better than a tenth.
            return None
        weights, noise = mirrored.real**2 + mirrored.imag**2, rest.real**2 + rest.imag**2
        total = float(weights.sum())
        variance = BINS_ALIKE * float(np.vdot(weights, noise)) / total**2
        middle = (np.arange(len(x)) + 0.5) @ energies / energies.sum() * x.shape[1]
        found = Reading(image + complex(np.vdot(mirrored, rest)) / total, variance)
        at_carrier = complex(self._response[0])
        tone = heard_dc / (gain * at_carrier) - sent_dc - image * sent_dc.conjugate()
        tone_variance = float(noise[:, 0].mean()) / abs(at_carrier) ** 2 / len(x)
        return Measurement(found, Reading(tone, tone_variance), gain, float(middle))

    def _spectra(self, samples: Samples) -> tuple[Samples, complex]:
        """Those of the samples less their DC, and that DC. Shape: (segments, bins)."""
        dc = self._long_window @ samples
        return fft.fft((samples - dc).reshape(-1, len(self._window)) * self._window, overwrite_x=True), complex(dc)


def _hann(length: int) -> Samples:
    """With a sum of 1."""
    return np.asarray(2 / length * np.sin(np.pi * np.arange(length) / length) ** 2, np.complex64)
