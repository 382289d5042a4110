"""Filtering at arbitrary instants, and shifting in frequency: the two loops that every stream passes through."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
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


@intrinsic  # type: ignore[untyped-decorator]
def _dot(_: Any, taps: Any, x: Any, vectors: Any) -> Any:
    """The complex sum of `vectors` × 4 samples times real taps, from two addresses.

    Written in vector instructions, because for so short a loop the compiler's own take twice as long.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector, lane = ir.VectorType(ir.FloatType(), 8), ir.IntType(32)
        pointers = [builder.inttoptr(address, vector.as_pointer()) for address in arguments[:2]]
        total = cgutils.alloca_once_value(builder, vector([0.0] * 8))
        with cgutils.for_range(builder, arguments[2]) as loop:
            product = builder.fmul(*(builder.load(builder.gep(p, [loop.index]), align=4) for p in pointers))
            builder.store(builder.fadd(builder.load(total), product), total)
        sums = builder.load(total)
        for turn in (4, 2):
            order = ir.VectorType(lane, 8)([(k + turn) % 8 for k in range(8)])
            sums = builder.fadd(sums, builder.shuffle_vector(sums, sums, order))
        result = context.make_complex(builder, types.complex64)
        result.real, result.imag = (builder.extract_element(sums, lane(k)) for k in (0, 1))
        return result._getvalue()

    return types.complex64(types.int64, types.int64, types.int64), generate


@kernel("void(complex64[::1], complex64[::1], float32[:, ::1], float64, float64)")
def _resample(out: Samples, x: Samples, bank: Any, start: float, step: float) -> None:
    taps, samples, width = np.int64(bank.ctypes.data), np.int64(x.ctypes.data), bank.shape[1]
    for i in range(len(out)):
        t = start + i * step
        first = int(t)
        out[i] = _dot(taps + 4 * width * int((t - first) * PHASES + 0.5), samples + 8 * first, width // 8)


@kernel("void(complex64[::1], complex64[::1], complex64[::1], complex64[::1])")
def _shift(out: Samples, x: Samples, coarse: Samples, fine: Samples) -> None:
    for block in range(len(coarse)):
        target, source, turn = out[block * STRIDE :], x[block * STRIDE :], coarse[block]
        for i in range(min(STRIDE, len(source))):
            target[i] = source[i] * (turn * fine[i])
