"""A secret tilt that both senders give each slot, across the band and along the burst, and that the leader takes out.

Each sender's channel tilts his signal in its own way, so the tilt of the sum would show whose power it holds. A larger
one, which they share and which is fresh in every slot, drowns that difference.
"""

import cmath
import math
from typing import Any

import numpy as np
from numpy import float32, int32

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
SPARE = 3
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
        first = max(round(start) - TAILS * self._sps - SPARE, 0)
        part = x[first : round(start) + self._length + TAILS * self._sps + SPARE].view(float32)
        slope = along / self._length
        gain = 1 + slope * (first + SPARE - start - self._length / 2)
        _tilt(part[2 * SPARE : -2 * SPARE], part.copy(), *taps, gain, slope / 2, divides)


@kernel("void(float32[::1], float32[::1], complex64, complex64, complex64, float32, float32, boolean)")
def _tilt(out: Any, x: Any, middle: Any, near: Any, far: Any, gain: Any, slope: Any, divides: bool) -> None:
    """Five taps with a real response, then a gain that changes by `slope` a rail. x has SPARE more samples at each end.

    Taking I and Q alike, rail by rail, lets the loop run in vectors.
    """
    b5, b4, b3, b2, b1, own, a1, a2, a3, a4, a5 = (
        x[1:],
        x[2:],
        x[3:],
        x[4:],
        x[5:],
        x[6:],
        x[7:],
        x[8:],
        x[9:],
        x[10:],
        x[11:],
    )
    for i in range(len(out)):
        alike = middle.real * own[i] + near.real * (b2[i] + a2[i]) + far.real * (b4[i] + a4[i])
        from_i = near.imag * (b3[i] - a1[i]) + far.imag * (b5[i] - a3[i])
        from_q = near.imag * (a3[i] - b1[i]) + far.imag * (a5[i] - b3[i])
        now, is_q = gain + slope * float32(int32(i)), float32(int32(i) & int32(1))
        out[i] = (alike + from_q + is_q * (from_i - from_q)) * (float32(1) / now if divides else now)
