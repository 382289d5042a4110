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


def tiled_powers_by_direction(y: Samples) -> Reals:
    """Means over tiles of time and frequency, the weakest first. Shapes: (slots, K, symbols) to (slots, K)."""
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


def in_phase_with(pilot: Samples, newer: Samples) -> Samples:
    """An old pilot, turned to the phase of its data's own frame. Receivers can then pool their samples over slots."""
    return np.asarray(pilot * np.complex64(np.exp(1j * np.angle(np.vdot(pilot, newer)))))
