"""What analogue parts do to samples. Shapes: (samples,)."""

import cmath
import math
from typing import Any

import numpy as np
from numpy import float32

from configs.arrays import Samples
from nodes.phy.jit import kernel

# An amplifier's bias follows the sample before by this share, and its phase turns by up to this much.
LAG_SHARE, TURN_RADIANS = 0.2, 0.3
# So many values of I and Q stay in the nearest cache while every echo passes over them.
CACHED_RAILS = 2048


def image_of(gain_db: float, phase_deg: float) -> complex:
    """The image that a mixer adds, whose Q rail is `gain_db` stronger than its I, and `phase_deg` off square."""
    skew = cmath.rect(10 ** (gain_db / 20), math.radians(phase_deg))
    return (1 - skew) / (1 + skew)


def quantise(x: Samples, bits: int, full_scale: float) -> Samples:
    """Round each rail to a signed integer of `bits`, and clip it."""
    top, out = 2 ** (bits - 1), np.empty(len(x), np.complex64)
    _quantise(out.view(float32), np.ascontiguousarray(x).view(float32), top / full_scale, full_scale / top, top)
    return out


def echoed(x: Samples, echoes: Samples) -> Samples:
    """x through a filter with these taps, cut to its own length."""
    out = np.zeros(len(x), np.complex64)
    _add_echoes(out.view(float32), x.view(float32), echoes)
    return out


def add_in_proportion(y: Samples, noise: Samples, x: Samples, stretch: int) -> None:
    """Add `noise` to y, times the root mean square of x over each `stretch` of samples."""
    _add_in_proportion(y.view(float32), noise.view(float32), x.view(float32), 2 * stretch)


class Amplifier:
    """It compresses softly towards a power of `saturation`, and turns the phase as it does. Its bias lags a little."""

    def __init__(self, saturation: float) -> None:
        self._saturation, self._last_drive = saturation, 0.0

    def amplify(self, x: Samples, gain: float = 1.0) -> Samples:
        """The next samples. `gain` is that for weak ones."""
        if math.isinf(self._saturation):
            return x if gain == 1 else x * float32(gain)
        out = np.empty_like(x)
        self._last_drive = _amplify(out.view(float32), x.view(float32), gain, 1 / self._saturation, self._last_drive)
        return out


@kernel("void(float32[::1], float32[::1], float32, float32, float32)")
def _quantise(out: Any, x: Any, per_step: Any, step: Any, top: Any) -> None:
    for i in range(len(x)):
        out[i] = min(max(np.rint(x[i] * per_step), -top), top - float32(1)) * step


@kernel("void(float32[::1], float32[::1], complex64[::1])")
def _add_echoes(out: Any, x: Any, echoes: Any) -> None:
    for begin in range(0, len(x), CACHED_RAILS):
        source = x[begin : begin + CACHED_RAILS]
        for k in range(len(echoes)):
            target, re, im = out[begin + 2 * k :], echoes[k].real, echoes[k].imag
            for i in range(min(len(source), len(target)) // 2):
                a, b = source[2 * i], source[2 * i + 1]
                target[2 * i] += re * a - im * b
                target[2 * i + 1] += re * b + im * a


@kernel("void(float32[::1], float32[::1], float32[::1], int64)")
def _add_in_proportion(y: Any, noise: Any, x: Any, rails: int) -> None:
    for begin in range(0, len(x), rails):
        target, added, part, energy = y[begin:], noise[begin:], x[begin : begin + rails], float32(0)
        for i in range(len(part)):
            energy += part[i] * part[i]
        size = np.sqrt(energy / float32(len(part) // 2))
        for i in range(len(part)):
            target[i] += size * added[i]


@kernel("float32(float32[::1], float32[::1], float32, float32, float32)")
def _amplify(out: Any, x: Any, gain: Any, per_saturation: Any, last_drive: Any) -> Any:
    drives, one = np.empty(len(x) // 2 + 1, float32), float32(1)
    drives[0] = last_drive
    for i in range(len(x) // 2):
        drives[i + 1] = (x[2 * i] * x[2 * i] + x[2 * i + 1] * x[2 * i + 1]) * per_saturation
    for i in range(len(x) // 2):
        drive = float32(1 - LAG_SHARE) * drives[i + 1] + float32(LAG_SHARE) * drives[i]
        left = one / (one + drive)
        size, turn = gain * np.sqrt(left), float32(TURN_RADIANS) * drive * left
        z = turn * turn  # So small a turn needs few terms of each series.
        cos = size * (one + z * (float32(-1 / 2) + z * (float32(1 / 24) + z * float32(-1 / 720))))
        sin = size * turn * (one + z * (float32(-1 / 6) + z * float32(1 / 120)))
        a, b = x[2 * i], x[2 * i + 1]
        out[2 * i], out[2 * i + 1] = a * cos - b * sin, a * sin + b * cos
    return drives[-1]
