"""A secret tilt that both senders give each slot, across the band and along the burst, and that the leader takes out.

Each sender's channel tilts his signal in its own way, so the tilt of the sum would show whose power it holds. A larger
one, which they share and which is fresh in every slot, drowns that difference.
"""

import cmath
import math
from typing import Any

import numpy as np
from numpy import float32, uint64

from configs.arrays import Samples
from configs.geometry import FrameFormat
from configs.keying import Secret
from nodes.phy.jit import kernel
from nodes.phy.keystream import stream_of

# The standard deviation of the change in amplitude, over one symbol rate and over one burst.
TILT = 0.15
# The mean square of the frequency behind a matched filter, in symbol rates, and that of the time, in bursts.
ACROSS, ALONG = 0.087, 1 / 12
# The pulses' tails reach about so many symbols beyond a burst.
TAILS = 4
DRAWN_AT_ONCE = 256
Taps = tuple[complex, complex, complex]  # From the middle one outwards.


class KeyedTilt:
    def __init__(self, secret: Secret, frame: FrameFormat) -> None:
        self._rng, self._sps = stream_of(secret, "tilt"), frame.samples_per_symbol
        self._length = frame.slot.burst_length * self._sps
        self._first, self._drawn = -1, list[complex]()

    def apply(self, samples: Samples, start: float, frequency: float, slot: int) -> None:
        """In place, to the slot's burst, which begins at the sample `start` and lies around this `frequency`."""
        k, along, scale = self._tilts(slot)
        self._filter(samples, start, (scale, scale * 0.5j * k * cmath.exp(2j * math.pi * frequency), 0), along, False)

    def undo(self, baseband: Samples, start: float, slot: int) -> None:
        """The same for its inverse, by the series 1 − x + x², around 0 Hz."""
        k, along, scale = self._tilts(slot)
        self._filter(baseband, start, ((1 + k**2 / 2) / scale, -0.5j * k / scale, -(k**2) / 4 / scale), along, True)

    def _tilts(self, slot: int) -> tuple[float, float, float]:
        """The size of the sine that the filter adds, the slope in time, and what leaves the mean power as it was."""
        if (first := slot - slot % DRAWN_AT_ONCE) != self._first:
            self._first, self._drawn = first, self._rng.gains(first + np.arange(DRAWN_AT_ONCE))[:, 0].tolist()
        tilt = self._drawn[slot - first] * math.sqrt(2) * TILT
        power = (1 + ACROSS * tilt.real**2) * (1 + ALONG * tilt.imag**2)
        return tilt.real * self._sps / (2 * math.pi), tilt.imag, power**-0.5

    def _filter(self, x: Samples, start: float, taps: Taps, along: float, divides: bool) -> None:
        first = max(round(start) - TAILS * self._sps - 2, 0)
        part = x[first : round(start) + self._length + TAILS * self._sps + 2].view(float32)
        slope = along / self._length
        _tilt(part[4:-4], part.copy(), *taps, 1 + slope * (first + 2 - start - self._length / 2), slope, divides)


@kernel("void(float32[::1], float32[::1], complex64, complex64, complex64, float32, float32, boolean)")
def _tilt(out: Any, x: Any, middle: Any, near: Any, far: Any, gain: Any, slope: Any, divides: bool) -> None:
    """Five taps with a real response, then a gain that changes by `slope` a sample. x has two more at each end."""
    for i in range(len(out) // 2):
        at = uint64(2 * i)
        re0, im0, re1, im1 = x[at], x[at + uint64(1)], x[at + uint64(2)], x[at + uint64(3)]
        re3, im3, re4, im4 = x[at + uint64(6)], x[at + uint64(7)], x[at + uint64(8)], x[at + uint64(9)]
        re = middle.real * x[at + uint64(4)] + near.real * (re1 + re3) - near.imag * (im1 - im3)
        im = middle.real * x[at + uint64(5)] + near.real * (im1 + im3) + near.imag * (re1 - re3)
        now = gain + slope * float32(i)
        now = float32(1) / now if divides else now
        out[at] = now * (re + far.real * (re0 + re4) - far.imag * (im0 - im4))
        out[at + uint64(1)] = now * (im + far.real * (im0 + im4) + far.imag * (re0 - re4))
