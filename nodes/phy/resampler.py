"""Filtering at arbitrary instants, and shifting in frequency: the two loops that every stream passes through."""

import cmath
import logging
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy import float32, uint64

from configs.arrays import Gains, Reals, Samples
from nodes.phy.jit import helper, kernel

log = logging.getLogger(__name__)

# These must match `vector_resampler`, which has 2 ** PHASE_BITS phases, and handles taps and outputs a GROUP at a time.
PHASES, GROUP = 1024, 8
STRIDE = 64
VECTOR_BYTES = 64


def make_bank(response: Callable[[Reals], Any], reach: int) -> Any:
    """A pulse that ends within ±reach inputs, tabulated between samples, each tap twice: for I and for Q."""
    taps = GROUP * math.ceil(2 * reach / GROUP)
    distance = np.arange(PHASES)[:, None] / PHASES - (np.arange(taps) - taps // 2 + 1)
    space = np.empty(2 * distance.size + VECTOR_BYTES // 4, float32)  # A vector across two cache lines loads slowly.
    bank = space[-space.ctypes.data % VECTOR_BYTES // 4 :][: 2 * distance.size].reshape(PHASES, -1)
    bank[:, ::2] = bank[:, 1::2] = np.where(np.abs(distance) < reach, response(distance), 0)
    return bank


def resample(x: Samples, bank: Any, start: float, step: float, count: int) -> Samples:
    """`Σ_k x[k] pulse(t − k)` at `t = start + i · step`. x is zero beyond its ends. Shape: (count,)."""
    if count < GROUP:
        return resample(x, bank, start, step, GROUP)[:count]
    taps, out = bank.shape[1] // 2, np.empty(count, np.complex64)
    first = start - taps // 2 + 1 + 0.5 / PHASES  # The first output's first input. Half a phase makes it round.
    after = int(first + step * (count - 1)) + taps + 1 - len(x)
    if first < 0 or after > 0:
        before = max(math.ceil(-first), 0)
        padded = np.zeros(before + len(x) + max(after, 0), np.complex64)
        padded[before : before + len(x)] = x
        x, first = padded, first + before
    _resample(out, np.ascontiguousarray(x), bank, first, step)
    return out


def frequency_shift(x: Samples, frequency: float, gain: complex | Gains = 1.0, chirp: float = 0.0) -> Samples:
    """`gain · x[i] · exp(2πj (frequency · i + chirp · i² / 2))`. `gain` is one number, or one for every STRIDE."""
    out = np.empty(len(x), np.complex64)
    _shift(out, np.ascontiguousarray(x), np.array(gain, complex, ndmin=1), frequency, chirp, False)
    return out


def shifted_rows(x: Samples, frequencies: Reals) -> Samples:
    """`frequency_shift` of each row, by a frequency of its own. Shapes: (rows, samples), (rows,)."""
    out, unity = np.empty(x.shape, np.complex64), np.ones(1, complex)
    for row, source, frequency in zip(out, x, frequencies.tolist(), strict=True):
        _shift(row, source.copy(), unity, frequency, 0.0, False)  # A kernel takes no read-only array.
    return out


def add_shifted(out: Samples, x: Samples, frequency: float, gain: complex | Gains, chirp: float) -> None:
    """`out += frequency_shift(x, …)`. Shapes: (samples,)."""
    _shift(out, x, np.array(gain, complex, ndmin=1), frequency, chirp, True)


def _resample_plain(out: Samples, x: Samples, bank: Any, start: float, step: float) -> None:
    for i in range(len(out)):
        t = start + i * step
        first = int(t)
        taps, total = bank[int((t - first) * PHASES)], np.complex64(0)
        for k in range(len(taps) // 2):
            total += x[first + k] * taps[2 * k]
        out[i] = total


try:
    from nodes.phy.vector_resampler import resample_kernel as _resample
except Exception as error:  # It uses numba's internals, which may change.
    log.warning("The vector resampler did not load, so a much slower one is in use: %r", error)
    _resample = kernel("void(complex64[::1], complex64[::1], float32[:, ::1], float64, float64)")(_resample_plain)


@helper
def _shift_stride(out: Any, x: Any, first: int, count: int, turn: complex, cos: Any, sin: Any, adds: bool) -> None:
    re, im = float32(turn.real), float32(turn.imag)
    for i in range(count):
        at = uint64(2 * first) + uint64(2 * i)  # An unsigned index needs no test for counting from the end.
        c, s, a, b = re * cos[i] - im * sin[i], re * sin[i] + im * cos[i], x[at], x[at + uint64(1)]
        if adds:
            out[at] += a * c - b * s
            out[at + uint64(1)] += a * s + b * c
        else:
            out[at], out[at + uint64(1)] = a * c - b * s, a * s + b * c


@kernel("void(complex64[::1], complex64[::1], complex128[::1], float64, float64, boolean)")
def _shift(out: Samples, x: Samples, gains: Gains, frequency: float, chirp: float, adds: bool) -> None:
    # Each sample's rotation is a coarse one for its block of STRIDE samples, times a fine one that all blocks share.
    count, cos, sin = min(len(out), len(x)), np.empty(STRIDE, float32), np.empty(STRIDE, float32)
    fine, fine_step = 1 + 0j, cmath.exp(2j * math.pi * (frequency + chirp * count / 2))
    for i in range(STRIDE):
        cos[i], sin[i] = fine.real, fine.imag
        fine *= fine_step
    coarse, step = 1 + 0j, cmath.exp(2j * math.pi * STRIDE * (frequency + chirp * STRIDE / 2))
    quickening = cmath.exp(2j * math.pi * chirp * STRIDE**2)
    sources, targets = x.view(float32), out.view(float32)
    for block in range((count + STRIDE - 1) // STRIDE):
        turn = coarse * gains[min(block, len(gains) - 1)]
        first, left = block * STRIDE, count - block * STRIDE
        # With its length and `adds` known, the compiler unrolls a stride.
        if left < STRIDE:
            _shift_stride(targets, sources, first, left, turn, cos, sin, adds)
        elif adds:
            _shift_stride(targets, sources, first, STRIDE, turn, cos, sin, True)
        else:
            _shift_stride(targets, sources, first, STRIDE, turn, cos, sin, False)
        coarse, step = coarse * step, step * quickening
