"""The resampler's inner loop in LLVM's vector instructions. `resampler.py` does without it if it fails to load."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from configs.arrays import Samples
from nodes.phy.jit import kernel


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
def resample_kernel(out: Samples, x: Samples, bank: Any, start: float, step: float) -> None:
    """Fill `out` from the samples x, which must reach past both of its ends. `bank` has a row for each phase."""
    phases = len(bank) - 1
    taps, samples, width = np.int64(bank.ctypes.data), np.int64(x.ctypes.data), bank.shape[1]
    for i in range(len(out)):
        t = start + i * step
        first = int(t)
        out[i] = _dot(taps + 4 * width * int((t - first) * phases + 0.5), samples + 8 * first, width // 8)
