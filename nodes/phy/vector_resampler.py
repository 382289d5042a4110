"""The resampler's inner loop in LLVM's vector instructions. `resampler.py` does without it if it fails to load."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from configs.arrays import Samples
from nodes.phy.jit import kernel

# A vector holds this many complex samples. LLVM splits it where the processor's own are narrower.
GROUP = 8
RUN = 4 * GROUP
# Positions are fixed-point numbers with this many bits after the point, of which the first few pick the phase.
FRACTION_BITS, PHASE_BITS = 36, 10


@intrinsic  # type: ignore[untyped-decorator]
def _filter_group(_: Any, out: Any, x: Any, bank: Any, vectors: Any, position: Any, step: Any) -> Any:
    """GROUP outputs from `position` on, each the sum of `vectors` × GROUP samples times real taps.

    `out`, `x` and `bank` are addresses. The outputs share one horizontal sum: with so few taps, a sum for each
    output would take longer than the multiplications.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        out, x, bank, vectors, position, step = arguments
        vector, whole = ir.VectorType(ir.FloatType(), 2 * GROUP), ir.IntType(64)
        rows, windows = [], []
        for k in range(GROUP):
            place = builder.add(position, builder.mul(step, whole(k)))
            fraction = builder.and_(place, whole((1 << FRACTION_BITS) - 1))
            phase = builder.lshr(fraction, whole(FRACTION_BITS - PHASE_BITS))
            rows.append(builder.gep(builder.inttoptr(bank, vector.as_pointer()), [builder.mul(phase, vectors)]))
            first_byte = builder.add(x, builder.shl(builder.lshr(place, whole(FRACTION_BITS)), whole(3)))
            windows.append(builder.inttoptr(first_byte, vector.as_pointer()))
        totals = [cgutils.alloca_once_value(builder, vector([0.0] * 2 * GROUP)) for _ in range(GROUP)]
        with cgutils.for_range(builder, vectors) as loop:
            for total, *factors in zip(totals, rows, windows, strict=True):
                _accumulate(builder, total, *(builder.load(builder.gep(f, [loop.index]), align=4) for f in factors))
        sums = [builder.load(total) for total in totals]
        while len(sums) > 1:
            sums = [
                _add_neighbours(builder, first, second) for first, second in zip(sums[::2], sums[1::2], strict=True)
            ]
        builder.store(sums[0], builder.inttoptr(out, vector.as_pointer()), align=4)
        return context.get_dummy_value()

    return types.void(*[types.int64] * 6), generate


def _add_neighbours(builder: Any, first: Any, second: Any) -> Any:
    """The sums of each two neighbouring complex numbers: those of `first`, then those of `second`."""
    lanes = ir.VectorType(ir.IntType(32), 2 * GROUP)
    orders = (lanes([4 * k + 2 * side + rail for k in range(GROUP) for rail in (0, 1)]) for side in (0, 1))
    return builder.fadd(*(builder.shuffle_vector(first, second, order) for order in orders))


@intrinsic  # type: ignore[untyped-decorator]
def _filter_run(_: Any, out: Any, x: Any, row: Any, vectors: Any) -> Any:
    """RUN outputs that are one input apart, and so share one `row` of the bank. The first three are addresses."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        out, x, row, vectors = arguments
        vector, whole, lane = ir.VectorType(ir.FloatType(), 2 * GROUP), ir.IntType(64), ir.IntType(32)
        totals = [cgutils.alloca_once_value(builder, vector([0.0] * 2 * GROUP)) for _ in range(RUN // GROUP)]
        held = [cgutils.alloca_once(builder, vector) for _ in totals[1:]]
        # Taps that are a GROUP apart meet the same vectors of samples, so each vector is loaded only once.
        with cgutils.for_range(builder, whole(GROUP)) as outer:
            offset = builder.shl(outer.index, whole(3))
            window, own_taps = (builder.inttoptr(builder.add(at, offset), vector.as_pointer()) for at in (x, row))
            for k, place in enumerate(held):
                builder.store(builder.load(builder.gep(window, [whole(k)]), align=4), place)
            with cgutils.for_range(builder, vectors) as inner:
                tap = builder.load(builder.bitcast(builder.gep(own_taps, [inner.index]), ir.FloatType().as_pointer()))
                one_lane = builder.insert_element(vector(ir.Undefined), tap, lane(0))
                all_lanes = builder.shuffle_vector(one_lane, one_lane, ir.VectorType(lane, 2 * GROUP)(None))
                newest = builder.load(builder.gep(window, [builder.add(inner.index, whole(len(held)))]), align=4)
                samples = [*map(builder.load, held), newest]
                for total, each in zip(totals, samples, strict=True):
                    _accumulate(builder, total, all_lanes, each)
                for place, each in zip(held, samples[1:], strict=True):
                    builder.store(each, place)
        for k, total in enumerate(totals):
            target = builder.gep(builder.inttoptr(out, vector.as_pointer()), [whole(k)])
            builder.store(builder.load(total), target, align=4)
        return context.get_dummy_value()

    return types.void(*[types.int64] * 4), generate


def _accumulate(builder: Any, total: Any, taps: Any, samples: Any) -> None:
    product = builder.fmul(taps, samples, flags=["contract"])
    builder.store(builder.fadd(builder.load(total), product, flags=["contract"]), total)


@kernel("void(complex64[::1], complex64[::1], float32[:, ::1], float64, float64)")
def resample_kernel(out: Samples, x: Samples, bank: Any, start: float, step: float) -> None:
    """Fill `out`, of GROUP samples or more, from x, which must reach past both of its ends."""
    target, samples, rows = np.int64(out.ctypes.data), np.int64(x.ctypes.data), np.int64(bank.ctypes.data)
    taps, up = bank.shape[1] // 2, round(1 / step)
    # `up` outputs advance by 1 + slip inputs. A run can share one phase if it slips by under a phase from its middle.
    slip = up * step - 1
    if abs(slip) * RUN / 2 > 1 / len(bank) or len(out) < RUN * up:
        for i in range(0, len(out), GROUP):
            first = min(i, len(out) - GROUP)
            position, stride = (
                np.int64((start + first * step) * 2.0**FRACTION_BITS),
                np.int64(step * 2.0**FRACTION_BITS),
            )
            _filter_group(target + 8 * first, samples, rows, taps // GROUP, position, stride)
        return
    run, pairs = np.empty(RUN, np.uint64), out.view(np.uint64)  # I and Q move as one word.
    for i in range(0, len(out), RUN * up):
        for first in range(min(i, len(out) - RUN * up), min(i, len(out) - RUN * up) + up):
            t = max(start + first * step + slip * (RUN - 1) / 2, 0.0)
            window, row = samples + 8 * int(t), rows + 8 * taps * int((t - int(t)) * len(bank))
            if up == 1:
                _filter_run(target + 8 * first, window, row, taps // GROUP)
            else:
                _filter_run(np.int64(run.ctypes.data), window, row, taps // GROUP)
                for k in range(RUN):
                    pairs[np.uint64(first + k * up)] = run[k]
