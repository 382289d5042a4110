"""Filtering at arbitrary instants, and shifting in frequency: the two loops that every stream passes through."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy import float32

from configs.arrays import Gains, Reals, Samples
from nodes.phy.jit import kernel

PHASES = 1024
STRIDE = 64


def make_bank(response: Callable[[Reals], Any], reach: int) -> Any:
    """A pulse that ends within ±reach inputs, tabulated between samples, each tap twice: for I and for Q."""
    taps = 4 * math.ceil(reach / 2)
    distance = np.arange(PHASES + 1)[:, None] / PHASES - (np.arange(taps) - taps // 2 + 1)
    return np.where(np.abs(distance) < reach, response(distance), 0).astype(float32).repeat(2, axis=1)


def resample(x: Samples, bank: Any, start: float, step: float, count: int) -> Samples:
    """`Σ_k x[k] pulse(t − k)` at `t = start + i · step`. x is zero beyond its ends. Shape: (count,)."""
    taps = bank.shape[1] // 2
    before = max(taps - int(start), 0)
    padded = np.zeros(before + max(len(x), int(start + step * count) + taps), np.complex64)
    padded[before : before + len(x)] = x
    out = np.empty(count, np.complex64)
    _resample(out, padded, bank, start + before - taps // 2 + 1, step)
    return out


def frequency_shift(x: Samples, frequency: float, gain: complex | Gains = 1.0) -> Samples:
    """`gain · x[i] · exp(2πj · frequency · i)`. `gain` is one number, or one for every STRIDE samples."""
    coarse = gain * np.exp(2j * np.pi * frequency * np.arange(0, len(x), STRIDE))
    fine = np.exp(2j * np.pi * frequency * np.arange(STRIDE))
    out = np.empty(len(x), np.complex64)
    _shift(out, np.ascontiguousarray(x), coarse.astype(np.complex64), fine.astype(np.complex64))
    return out


def _resample_plain(out: Samples, x: Samples, bank: Any, start: float, step: float) -> None:
    for i in range(len(out)):
        t = start + i * step
        first = int(t)
        taps, total = bank[int((t - first) * PHASES + 0.5)], np.complex64(0)
        for k in range(len(taps) // 2):
            total += x[first + k] * taps[2 * k]
        out[i] = total


try:
    from nodes.phy.vector_resampler import resample_kernel as _resample
except Exception:  # It leans on numba's internals, which may change.
    _resample = kernel("void(complex64[::1], complex64[::1], float32[:, ::1], float64, float64)")(_resample_plain)


@kernel("void(complex64[::1], complex64[::1], complex64[::1], complex64[::1])")
def _shift(out: Samples, x: Samples, coarse: Samples, fine: Samples) -> None:
    for block in range(len(coarse)):
        target, source, turn = out[block * STRIDE :], x[block * STRIDE :], coarse[block]
        for i in range(min(STRIDE, len(source))):
            target[i] = source[i] * (turn * fine[i])
