"""The power that several antennas hear from each direction: the eigenvalues of their sample covariance."""

import numpy as np

from configs.arrays import Gains, Reals, Samples
from configs.geometry import ROLL_OFF

# The room moves, and each receiver has its own oscillator and filter. So the directions are found afresh in each tile.
TILE_SYMBOLS, TILE_BINS = 256, 32


def covariance(y: Samples | Gains) -> Gains:
    """Shapes: (…, antennas, symbols) to (…, antennas, antennas)."""
    y = y.astype(complex)  # The weakest direction may be 60 dB below the strongest.
    return np.asarray(y @ y.conj().swapaxes(-1, -2) / y.shape[-1])


def powers_by_direction(y: Samples) -> Reals:
    """The weakest first. Shapes: (slots, antennas, symbols) to (slots, antennas)."""
    return np.asarray(np.linalg.eigvalsh(covariance(y)))


def tiled_powers_by_direction(y: Samples) -> Reals:
    """The same, as a mean over tiles of time and frequency."""
    found: list[Gains] = []
    for block in np.array_split(y, max(y.shape[2] // TILE_SYMBOLS, 1), axis=2):
        # In the roll-off, a filter's slope lets the fill through, and no null removes that.
        is_flat = np.abs(np.fft.fftshift(np.fft.fftfreq(block.shape[2]))) <= (1 - ROLL_OFF) / 2
        spectrum = np.fft.fftshift(np.fft.fft(block, norm="ortho"), axes=2)[..., is_flat]
        found += map(covariance, np.array_split(spectrum, max(spectrum.shape[2] // TILE_BINS, 1), axis=2))
    return np.asarray(np.linalg.eigvalsh(np.array(found)).mean(axis=0))


def beyond_sources(powers: Reals, sources: int) -> Reals:
    """The strongest of these `powers` once so many are nulled, or else the weakest. Shape: (slots,)."""
    return powers[:, max(powers.shape[1] - 1 - sources, 0)]
