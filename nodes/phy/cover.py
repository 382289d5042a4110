"""The leader's noise over the mirror band and the carrier, which hides what is left of the images and the tones."""

import numpy as np
from scipy import fft

from configs.arrays import Flags, Reals, Samples
from configs.geometry import BAND_REACH, CARRIER_REACH, COVER_WIDTH
from configs.keying import Secret
from nodes.phy.keystream import stream_of

# It is drawn as spectra, a few blocks at a time. Each block fades into the next over so many symbols.
BLOCK_SYMBOLS, FADE_SYMBOLS, BLOCKS = 512, 32, 16


def symbol_rates_from(centre: float, frequencies: Reals, samples_per_symbol: int) -> Reals:
    """How far each of the `frequencies` lies above the `centre`. Both are in cycles a sample."""
    return ((frequencies - centre + 0.5) % 1 - 0.5) * samples_per_symbol


def signal_and_cover(frequencies: Reals, centre: float, samples_per_symbol: int) -> tuple[Flags, Flags]:
    """Which of the `frequencies` the signal takes, and which the cover. `centre` is the signal's."""
    signal, mirror, carrier = (
        np.abs(symbol_rates_from(middle, frequencies, samples_per_symbol)) < reach
        for middle, reach in ((centre, BAND_REACH), (-centre, BAND_REACH), (0.0, CARRIER_REACH))
    )
    return signal, (mirror | carrier) & ~signal


def runs_of(bins: Flags) -> list[slice]:
    """The unbroken stretches of some bins."""
    return [slice(*ends) for ends in np.flatnonzero(np.diff(bins, prepend=False, append=False)).reshape(-1, 2).tolist()]


class Cover:
    """A stationary Gaussian stream. It has less than `power` where the signal itself covers a part of its band."""

    def __init__(self, secret: Secret, power: float, centre: float, samples_per_symbol: int) -> None:
        self._rng, self._size = stream_of(secret, "cover"), BLOCK_SYMBOLS * samples_per_symbol
        covered = signal_and_cover(fft.fftfreq(self._size), centre, samples_per_symbol)[1]
        self._bands = runs_of(covered)
        self._bins, self._drawn = int(covered.sum()), 0
        self._bin_power = power / (COVER_WIDTH * BLOCK_SYMBOLS)
        fade = FADE_SYMBOLS * samples_per_symbol
        self._rise = np.sin(np.pi / 2 * (np.arange(fade) + 0.5) / fade).astype(np.complex64)
        self._spectra = np.zeros((BLOCKS, self._size), np.complex64)
        self.stride = self._size - fade

    def draw(self) -> Samples:
        """The next blocks, which fade in and out. Each is to be added `stride` samples after the last.

        Shape: (BLOCKS, samples).
        """
        values = self._rng.gaussian(self._drawn + np.arange(BLOCKS), max(self._bins, 1), self._bin_power)
        self._drawn, used, fade = self._drawn + BLOCKS, 0, len(self._rise)
        for band in self._bands:
            self._spectra[:, band] = values[:, used : (used := used + band.stop - band.start)]
        blocks = fft.ifft(self._spectra, norm="forward")
        blocks[:, :fade] *= self._rise
        blocks[:, -fade:] *= self._rise[::-1]
        return np.asarray(blocks)
