"""Loops around the spectra of whole slots, which NumPy would take several passes for. Shapes: (slots, samples)."""

from typing import Any

import numpy as np
from numpy import float32

from configs.arrays import Reals, Samples
from nodes.phy.jit import kernel


def windowed(y: Samples, start: int, window: Any) -> Samples:
    """The samples of each row from `start` on, times the `window`."""
    out = np.empty((len(y), len(window)), np.complex64)
    _windowed(out.view(float32), y.view(float32), start, window)
    return out


def windowed_cube(y: Samples, start: int, window: Any, power: Reals) -> Samples:
    """The same of `(|y|² / power − 2) y`. If y is Gaussian with that power, no part of this lies along y."""
    out = np.empty((len(y), len(window)), np.complex64)
    _windowed_cube(out.view(float32), y.view(float32), start, window, power.astype(float32))
    return out


def squared_size(z: Samples) -> Any:
    """`|z|²`."""
    out = np.empty(z.shape, float32)
    _squared_size(out, z.view(float32))
    return out


@kernel("void(float32[:, ::1], float32[:, ::1], int64, float32[::1])")
def _windowed(out: Any, y: Any, start: int, window: Any) -> None:
    for k in range(len(y)):
        target, source = out[k], y[k, 2 * start :]
        for i in range(len(window)):
            target[2 * i], target[2 * i + 1] = window[i] * source[2 * i], window[i] * source[2 * i + 1]


@kernel("void(float32[:, ::1], float32[:, ::1], int64, float32[::1], float32[::1])")
def _windowed_cube(out: Any, y: Any, start: int, window: Any, power: Any) -> None:
    for k in range(len(y)):
        target, source, scale = out[k], y[k, 2 * start :], float32(1) / power[k]
        for i in range(len(window)):
            a, b = source[2 * i], source[2 * i + 1]
            gain = window[i] * ((a * a + b * b) * scale - float32(2))
            target[2 * i], target[2 * i + 1] = gain * a, gain * b


@kernel("void(float32[:, ::1], float32[:, ::1])")
def _squared_size(out: Any, z: Any) -> None:
    for k in range(len(z)):
        target, source = out[k], z[k]
        for i in range(len(target)):
            target[i] = source[2 * i] * source[2 * i] + source[2 * i + 1] * source[2 * i + 1]
