"""Random draws that depend only on their stream, the slot number and the position in the slot.

A seed's bits come from Threefry-2x32 with 13 rounds (Salmon et al., "Parallel random numbers: as easy as 1, 2, 3",
2011), a counter-based generator whose 32-bit steps vectorise. It is no cipher: `keystream` has that. Box-Muller makes
bits Gaussian.
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy import float32, int32, uint32

from configs.arrays import Bits, Gains, Reals, Samples, Slots
from configs.seeds import derive
from nodes.phy.jit import helper, kernel

# The words for this many samples stay in the processor's cache until they are used.
CACHED_SAMPLES = 1 << 15


class Rng(ABC):
    """Every kind of draw, from a stream's random words."""

    @abstractmethod
    def words(self, slots: Slots, count: int) -> Any:
        """Random 32-bit words. Shape: (slots, 2 * count)."""

    def octets(self, slots: Slots, count: int) -> Bits:
        """Random bytes. Shape: (slots, count)."""
        return np.asarray(self.words(slots, -(-count // 8)).view(np.uint8)[:, :count])

    def turn(self, x: Samples, slots: Slots, back: bool = False) -> None:
        """Turn each sample by a random phase, in place, or turn it `back`. Shape: (slots, samples)."""
        _turn(x.view(float32), self.words(slots, -(-x.shape[1] // 2)), -1 if back else 1)

    def uniform(self, slots: Slots, count: int = 1) -> Reals:
        """Uniform on (0, 1), ends excluded. Shape: (slots, count)."""
        out: Reals = ((self.words(slots, count).view(np.uint64) >> np.uint64(12)) + 0.5) * 2.0**-52
        return out

    def gains(self, slots: Slots, count: int = 1) -> Gains:
        """CN(0, 1) in double precision, which resolves the deepest fades. Shape: (slots, count)."""
        u = self.uniform(slots, 2 * count)
        out: Gains = np.sqrt(-np.log(u[:, ::2])) * np.exp(2j * np.pi * u[:, 1::2])
        return out

    def fill(self, out: Samples, slots: Slots, power: Reals | float, start: int = 0, stop: int | None = None) -> None:
        """Set `out[:, start:stop]` to CN(0, power). Shapes: out (slots, samples), power (slots,) or one number."""
        amplitude = np.empty(len(slots), float32)
        amplitude[:] = np.sqrt(power)
        self._fill(out.view(float32), slots, amplitude, start, out.shape[1] if stop is None else stop)

    def gaussian(self, slots: Slots, count: int, power: Reals | float = 1.0) -> Samples:
        """CN(0, power). Shape: (slots, count)."""
        out = np.empty((len(slots), count), np.complex64)
        self.fill(out, slots, power)
        return out

    def _fill(self, rails: Any, slots: Slots, amplitude: Any, start: int, stop: int) -> None:
        step = max(CACHED_SAMPLES // max(stop, 1), 1)
        for part in (slice(first, first + step) for first in range(0, len(slots), step)):
            _gaussian_of_words(rails[part], self.words(slots[part], stop), amplitude[part], start)


class CounterRng(Rng):
    """One of the independent streams that a seed holds, by name."""

    def __init__(self, seed: str, name: str) -> None:
        digits = derive(seed, name)
        self.key = int(digits[:8], 16), int(digits[8:16], 16)

    def words(self, slots: Slots, count: int) -> Any:
        out = np.empty((len(slots), 2 * count), uint32)
        _fill_words(out, slots, *self.key)
        return out

    def around(self, x: Samples, gain: Gains, slots: Slots, power: Reals, split: int, early: float) -> Samples:
        """`gain · x` plus noise: of power `early` before sample `split`, and `power` from there. Shape: as x."""
        out, rails, gains = np.empty_like(x), x.view(float32), gain.astype(np.complex64)
        amplitudes = np.full(len(x), np.sqrt(early), float32), np.sqrt(power).astype(float32)
        for amplitude, ends in zip(amplitudes, ((0, split), (split, x.shape[1])), strict=True):
            _add_gaussian(out.view(float32), rails, gains, slots, amplitude, *ends, *self.key)
        return out

    def _fill(self, rails: Any, slots: Slots, amplitude: Any, start: int, stop: int) -> None:
        _fill_gaussian(rails, slots, amplitude, start, stop, *self.key)


@helper
def _mix(a: Any, b: Any, turn: int) -> Any:
    a = uint32(a + b)
    return a, uint32(uint32(uint32(b << uint32(turn)) | uint32(b >> uint32(32 - turn))) ^ a)


@helper
def _four_rounds(a: Any, b: Any, turns: tuple[int, int, int, int], key_a: Any, key_b: Any) -> Any:
    a, b = _mix(a, b, turns[0])
    a, b = _mix(a, b, turns[1])
    a, b = _mix(a, b, turns[2])
    a, b = _mix(a, b, turns[3])
    return uint32(a + key_a), uint32(b + key_b)


@helper
def _threefry(position: Any, slot: Any, k0: Any, k1: Any) -> Any:
    k2 = uint32(k0 ^ k1 ^ uint32(0x1BD11BDA))
    a, b = uint32(uint32(position) + k0), uint32(uint32(slot) + k1)
    a, b = _four_rounds(a, b, (13, 15, 26, 6), k1, uint32(k2 + uint32(1)))
    a, b = _four_rounds(a, b, (17, 29, 16, 24), k2, uint32(k0 + uint32(2)))
    a, b = _four_rounds(a, b, (13, 15, 26, 6), k0, uint32(k1 + uint32(3)))
    return _mix(a, b, 17)


@helper
def _radius(word: Any) -> Any:
    """√(−ln u), for u uniform on (0, 1] in steps of 2^-31. libm's logarithm would not vectorise."""
    u = float32(int32(word >> uint32(1))) + float32(0.5)
    # u = m 2^e with m in [√½, √2), where the series for atanh is short.
    shifted = int32(float32(u).view(int32) - int32(0x3F3504F3))
    e = float32(int32(int32(31) - int32(shifted >> int32(23))))
    m = int32(int32(shifted & int32(0x7FFFFF)) + int32(0x3F3504F3)).view(float32)
    s = (m - float32(1)) / (m + float32(1))
    z = s * s
    log_m = s * (float32(2) + z * (float32(2 / 3) + z * (float32(2 / 5) + z * float32(0.2956))))
    return np.sqrt(abs(e * float32(0.6931471805599453) - log_m))


@helper
def _direction(word: Any) -> Any:
    """A uniform point on the unit circle: an angle within ±π/4, doubled, and mirrored by the lowest bit."""
    x = float32(int32(word)) * float32(np.pi / 2**33)
    z = x * x
    sin = x * (float32(1) + z * (float32(-1 / 6) + z * (float32(1 / 120) + z * float32(-1.9588e-4))))
    cos = float32(1) + z * (float32(-1 / 2) + z * (float32(0.04166566) + z * float32(-1.36505e-3)))
    real = float32(float32(1) - float32(2) * sin * sin)
    return uint32(real.view(uint32) ^ uint32(word << uint32(31))).view(float32), float32(2) * sin * cos


@kernel("void(uint32[:, ::1], int64[::1], uint32, uint32)")
def _fill_words(out: Any, slots: Slots, k0: int, k1: int) -> None:
    for row in range(len(slots)):
        words, slot = out[row], slots[row]
        for i in range(len(words) // 2):
            words[2 * i], words[2 * i + 1] = _threefry(i, slot, k0, k1)


@kernel("void(float32[:, ::1], uint32[:, ::1], float32[::1], int64)")
def _gaussian_of_words(out: Any, words: Any, amplitude: Any, start: int) -> None:
    for row in range(len(words)):
        part, bits, scale = out[row, 2 * start :], words[row, 2 * start :], amplitude[row]
        for i in range(len(bits) // 2):
            radius = scale * _radius(bits[2 * i])
            real, imag = _direction(bits[2 * i + 1])
            part[2 * i], part[2 * i + 1] = radius * real, radius * imag


@kernel("void(float32[:, ::1], int64[::1], float32[::1], int64, int64, uint32, uint32)")
def _fill_gaussian(out: Any, slots: Slots, amplitude: Any, start: int, stop: int, k0: int, k1: int) -> None:
    # Two short loops keep their values in registers, where one long loop spills them.
    first, second = np.empty(512, uint32), np.empty(512, uint32)
    for row in range(len(slots)):
        slot, scale = slots[row], amplitude[row]
        for begin in range(start, stop, 512):
            count = min(512, stop - begin)
            part = out[row, 2 * begin : 2 * (begin + count)]
            for i in range(count):
                first[i], second[i] = _threefry(begin + i, slot, k0, k1)
            for i in range(count):
                radius = scale * _radius(first[i])
                real, imag = _direction(second[i])
                part[2 * i], part[2 * i + 1] = radius * real, radius * imag


@kernel(
    "void(float32[:, ::1], float32[:, ::1], complex64[::1], int64[::1], float32[::1], int64, int64, uint32, uint32)"
)
def _add_gaussian(
    out: Any, x: Any, gain: Any, slots: Slots, amplitude: Any, start: int, stop: int, k0: int, k1: int
) -> None:
    # As above. The arithmetic hides the wait for x, which a pass of its own would not.
    first, second = np.empty(512, uint32), np.empty(512, uint32)
    for row in range(len(slots)):
        slot, scale, re, im = slots[row], amplitude[row], gain[row].real, gain[row].imag
        for begin in range(start, stop, 512):
            count = min(512, stop - begin)
            part, signal = out[row, 2 * begin : 2 * (begin + count)], x[row, 2 * begin : 2 * (begin + count)]
            for i in range(count):
                first[i], second[i] = _threefry(begin + i, slot, k0, k1)
            for i in range(count):
                radius, a, b = scale * _radius(first[i]), signal[2 * i], signal[2 * i + 1]
                real, imag = _direction(second[i])
                part[2 * i], part[2 * i + 1] = radius * real + (re * a - im * b), radius * imag + (re * b + im * a)


@kernel("void(float32[:, ::1], uint32[:, ::1], float32)")
def _turn(x: Any, words: Any, sense: Any) -> None:
    for row in range(len(x)):
        part, angles = x[row], words[row]
        for i in range(len(part) // 2):
            cos, sin = _direction(angles[i])
            a, b = part[2 * i], part[2 * i + 1]
            part[2 * i], part[2 * i + 1] = a * cos - sense * b * sin, b * cos + sense * a * sin
