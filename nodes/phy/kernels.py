"""Loops over samples that NumPy cannot fuse. Each slot is summed alone, so the batch size changes no result."""

from typing import Any

import numpy as np
from numpy import float32

from configs.arrays import Gains, Reals, Samples, Slots
from nodes.phy.jit import kernel

# Sums run in float32 over stretches this long, and in float64 between them.
STRETCH = 1024


def add_scaled(out: Samples, x: Samples, gain: Gains, rows: Slots | None = None, start: int = 0) -> None:
    """`out[rows, start : start + samples] += gain * x`. Shapes: x (k, samples), gain and rows (k,)."""
    rows = np.arange(len(x)) if rows is None else rows
    _add_scaled(out.view(float32), x.view(float32), gain.astype(np.complex64), rows, start)


def mean_power(y: Samples, start: int, stop: int) -> Reals:
    """The mean of `|y[:, start:stop]|²`. Shape: (slots,)."""
    out = np.empty(len(y))
    _mean_power(out, y.view(float32), start, stop)
    return out


def project(y: Samples, known: Samples) -> Gains:
    """The least-squares gain of one `known` sequence at the start of each row. Shape: (slots,)."""
    out = np.empty(len(y), np.complex128)
    _project(out, y, known)
    return out


def fit_gain(y: Samples, own: Samples, leak: Gains, x: Samples, guess: Reals, start: int) -> tuple[Gains, Reals]:
    """The least-squares gain of x in `y − leak · own` from `start` on, and the unbiased power of what is left.

    Sums are taken about a `guess` of the gain, so that a strong signal does not drown the rest in rounding.
    Shapes: y and own (slots, symbols), x (slots, n), leak, guess and both results (slots,).
    """
    gain, residual = np.empty(len(y), np.complex128), np.empty(len(y))
    rails = y.view(float32), own.view(float32)
    _fit_gain(residual, gain, *rails, leak.astype(np.complex64), x.view(float32), guess.astype(float32), start)
    return gain, residual


@kernel("void(float32[:, ::1], float32[:, ::1], complex64[::1], int64[::1], int64)")
def _add_scaled(out: Any, x: Any, gain: Any, rows: Slots, start: int) -> None:
    for k in range(len(rows)):
        target, source, re, im = out[rows[k], 2 * start :], x[k], gain[k].real, gain[k].imag
        for i in range(len(source) // 2):
            a, b = source[2 * i], source[2 * i + 1]
            target[2 * i] += re * a - im * b
            target[2 * i + 1] += re * b + im * a


@kernel("void(float64[::1], float32[:, ::1], int64, int64)")
def _mean_power(out: Reals, y: Any, start: int, stop: int) -> None:
    for row in range(len(y)):
        total = 0.0
        for begin in range(start, stop, STRETCH):
            part, partial = y[row, 2 * begin : 2 * min(begin + STRETCH, stop)], float32(0)
            for i in range(len(part)):
                partial += part[i] * part[i]
            total += float(partial)
        out[row] = total / (stop - start)


@kernel("void(complex128[::1], complex64[:, ::1], complex64[::1])")
def _project(out: Gains, y: Samples, known: Samples) -> None:
    energy = 0.0
    for value in known:
        energy += np.float64(value.real) ** 2 + np.float64(value.imag) ** 2
    for row in range(len(y)):
        total = 0j
        for i in range(len(known)):
            total += np.complex128(y[row, i]) * np.conj(np.complex128(known[i]))
        out[row] = total / energy


@kernel(
    "void(float64[::1], complex128[::1], float32[:, ::1], float32[:, ::1], complex64[::1], float32[:, ::1],"
    " float32[::1], int64)"
)
def _fit_gain(residual: Reals, gain: Gains, y: Any, own: Any, leak: Any, x: Any, guesses: Any, start: int) -> None:
    n = x.shape[1] // 2
    for row in range(len(y)):
        re, im, guess = leak[row].real, leak[row].imag, guesses[row]
        missed, energy, along = 0.0, 0.0, 0j
        for begin in range(0, n, STRETCH):
            ys, vs, xs = y[row, 2 * (start + begin) :], own[row, 2 * (start + begin) :], x[row, 2 * begin :]
            e = p = c = s = float32(0)
            for i in range(min(STRETCH, n - begin)):
                xr, xi, vr, vi = xs[2 * i], xs[2 * i + 1], vs[2 * i], vs[2 * i + 1]
                dr = ys[2 * i] - (re * vr - im * vi) - guess * xr
                di = ys[2 * i + 1] - (re * vi + im * vr) - guess * xi
                e += dr * dr + di * di
                p += xr * xr + xi * xi
                c += dr * xr + di * xi
                s += di * xr - dr * xi
            missed, energy, along = missed + float(e), energy + float(p), along + complex(c, s)
        gain[row] = guess + along / energy
        residual[row] = max(missed - abs(along) ** 2 / energy, 1e-7 * missed) / (n - 1)
