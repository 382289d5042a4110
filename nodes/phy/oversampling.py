"""The matched filter's output halfway between symbols.

A signal shaped with the link's pulse is fixed there by its symbols. White noise is not: in the roll-off of the band it
has a fresh part, its innovation, of the same power. So has AN that is not shaped, a signal that is off the
symbol clock, and the fill.
"""

import functools

import numpy as np
from scipy import fft

from configs.arrays import Gains, Reals, Samples
from configs.geometry import ROLL_OFF


def oversample(symbols: Samples, innovation: Samples) -> Samples:
    """Two samples a symbol, every other one as it was. Shape: (slots, symbols) to (slots, 2 symbols)."""
    count = symbols.shape[1]
    size = fft.next_fast_len(count + 16)
    fixed, fresh = _responses(size)
    between = fft.ifft(fft.fft(symbols, size) * fixed + fft.fft(innovation, size) * fresh)[:, :count]
    return np.stack([symbols, between], axis=2).reshape(len(symbols), -1)


def innovation_power(samples: Samples) -> tuple[Reals, int]:
    """Its power in each slot, and about how many values that averages. Shape: (slots, 2 symbols) to (slots,)."""
    count = samples.shape[1] // 2
    # Soft edges keep the far stronger shaped signals from smearing into it.
    edge = np.minimum(np.arange(2 * count) + 0.5, 2 * count - 0.5 - np.arange(2 * count))
    window = (np.sin(np.pi / 2 * np.minimum(edge / (0.2 * count), 1)) ** 2).astype(np.float32)
    on, between = (fft.fft(samples[:, k::2] * window[k::2]) for k in (0, 1))
    fixed, fresh = _responses(count)
    band = np.abs(fresh) > 0.35
    rest = (between[:, band] - on[:, band] * fixed[band]) / fresh[band]
    return np.mean(np.abs(rest) ** 2, axis=1, dtype=float) / np.sum(window[::2] ** 2), int(band.sum())


def cyclic_correlation(samples: Samples) -> Gains:
    """Between each frequency of the roll-off and its alias. Shape: (slots, 2 symbols) to (slots,).

    Its size is the power that is tied to a symbol clock, and its phase is that clock's timing.
    """
    count = samples.shape[1] // 2
    spectrum, bins = fft.fft(samples), np.flatnonzero(np.abs(np.arange(count) / count - 0.5) < ROLL_OFF / 2)
    share = np.cos(np.pi * (bins / count - 0.5) / ROLL_OFF) ** 2 / 4
    return np.asarray((spectrum[:, bins] * spectrum[:, bins - count].conj()).sum(1) / (4 * count * share.sum()))


@functools.lru_cache(4)
def _responses(size: int) -> tuple[Samples, Samples]:
    """From the symbols, and from the innovation, to the samples between."""
    f = fft.fftfreq(size)
    angle = np.pi * np.maximum(np.abs(f) - (1 - ROLL_OFF) / 2, 0) / ROLL_OFF
    delay = np.exp(1j * np.pi * f)
    return (np.cos(angle) * delay).astype(np.complex64), (np.sign(f) * np.sin(angle) * delay).astype(np.complex64)
