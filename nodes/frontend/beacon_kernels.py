"""The arithmetic of reading one beacon. Every radio does it in every frame, where NumPy's calls would cost the most."""

import cmath
import math

import numpy as np

from configs.arrays import Bits, Samples
from configs.geometry import SYNC
from nodes.phy.jit import helper, kernel

# Timing is sought in quarters of a symbol, this many to either side.
SLACK = 8
LEAST_COHERENCE = 0.6


@helper
def _match(y: Samples, lag: int, known: Samples, count: int) -> complex:
    total = np.complex64(0)
    for i in range(count):
        total += y[lag + 4 * i] * known[i].conjugate()
    return complex(total)


@kernel("float64(complex64[::1], complex64[::1], uint8[::1], complex64[::1])")
def demodulate(y: Samples, cover: Samples, data: Bits, known: Samples) -> float:
    """Gives where in y the beacon starts, or NaN if none does. y has four samples a symbol, and 2 SLACK to spare.

    It sets `data` to the beacon's bytes, and `known` to the symbols that those would give.
    """
    lag = 0
    sync = 0j
    for tried in range(2 * SLACK + 1):
        found = _match(y, tried, cover, SYNC)
        if abs(found) > abs(sync):
            lag, sync = tried, found
    sizes = 0.0
    for i in range(SYNC):
        sizes += math.sqrt(y[lag + 4 * i].real ** 2 + y[lag + 4 * i].imag ** 2)
    if not (0 < lag < 2 * SLACK and abs(sync) > LEAST_COHERENCE * sizes):
        return math.nan
    repeat = 4 * len(data)
    data[:], known[:SYNC] = 0, cover[:SYNC]
    for k in range(repeat):
        i, j = SYNC + k, SYNC + k + repeat
        soft = (y[lag + 4 * i] * cover[i].conjugate() + y[lag + 4 * j] * cover[j].conjugate()) * sync.conjugate()
        data[k // 4] |= (2 * (soft.real < 0) + (soft.imag < 0)) << (6 - 2 * (k % 4))
        symbol = complex(-1 if soft.real < 0 else 1, -1 if soft.imag < 0 else 1) / math.sqrt(2)
        known[i], known[j] = cover[i] * symbol, cover[j] * symbol
    early, peak, late = (
        abs(_match(y, lag - 1, known, len(known))),
        abs(_match(y, lag, known, len(known))),
        abs(_match(y, lag + 1, known, len(known))),
    )
    return lag + (late - early) / (2 * (2 * peak - early - late)) if early + late < 2 * peak else math.nan


@kernel("UniTuple(float64, 3)(complex64[::1], complex64[::1])")
def fit_carrier(y: Samples, known: Samples) -> tuple[float, float, float]:
    """The power gain of `known` symbols in y, the radians that they turn in a symbol, and the noise over that gain."""
    count, middle = len(known), (len(known) - 1) / 2
    gain, moment = 0j, 0j
    for i in range(count):
        plain = y[i] * known[i].conjugate()
        gain, moment = gain + plain / count, moment + (i - middle) * plain
    if gain == 0:
        return 0.0, 0.0, math.inf
    slope = (moment / gain).imag / (count * (count**2 - 1) / 12)
    total, energy, turn, step = 0j, 0.0, 1 / gain, cmath.exp(-1j * slope)
    for i in range(count):
        level = y[i] * known[i].conjugate() * turn
        total, energy, turn = total + level, energy + level.real**2 + level.imag**2, turn * step
    return abs(gain) ** 2, slope, max(energy / count - abs(total / count) ** 2, 0.0)
