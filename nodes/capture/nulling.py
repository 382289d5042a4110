"""Several receivers as the antennas of one array, which can tell Bob's direction from Alice's."""

import numpy as np

from configs.arrays import Gains, Reals
from configs.geometry import ROLL_OFF

# The room moves, and each receiver has its own oscillator and filter. So Bob's direction is found afresh in each tile.
TILE_SYMBOLS, TILE_BINS = 256, 32


def array_powers(y: Gains) -> Reals:
    """The power from each direction, the weakest first. Shapes: (receivers, symbols) to (receivers,)."""
    found = []
    for block in np.array_split(y, max(y.shape[1] // TILE_SYMBOLS, 1), axis=1):
        # In the roll-off, a filter's slope lets the fill through, and no null removes that.
        is_flat = np.abs(np.fft.fftshift(np.fft.fftfreq(block.shape[1]))) <= (1 - ROLL_OFF) / 2
        spectrum = np.fft.fftshift(np.fft.fft(block, norm="ortho"), axes=1)[:, is_flat]
        for tile in np.array_split(spectrum, max(spectrum.shape[1] // TILE_BINS, 1), axis=1):
            found.append(tile @ tile.conj().T / tile.shape[1])
    return np.asarray(np.linalg.eigvalsh(np.array(found)).mean(axis=0))
