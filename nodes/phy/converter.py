"""From another receiver's samples to a stream at our own rate and frequency."""

import functools
import math
from typing import Any

import numpy as np

from configs.arrays import Reals, Samples
from nodes.phy.dc_offset import DcOffset
from nodes.phy.resampler import frequency_shift, make_bank, resample

# The filter reaches this many samples of the slower stream to either side. Without room to spare it must be sharper.
REACH, SHARP_REACH, KAISER_BETA = 6, 16, 7.0
# Short enough to fit in the quiet part of a slot, in samples of the slower stream.
DC_BLOCK = 32


class StreamConverter:
    """It takes off the DC, and moves what lies at `from_hz` in the input to `to_hz` in the output.

    Output sample k stands for the time of input sample k · `step`. One that `is_sharp` passes nearly the whole band.
    """

    def __init__(
        self, in_rate_hz: float, out_rate_hz: float, from_hz: float, to_hz: float = 0.0, is_sharp: bool = False
    ) -> None:
        self.step, self.from_hz = in_rate_hz / out_rate_hz, from_hz
        self._in_rate_hz, self._to = in_rate_hz, to_hz / out_rate_hz
        period = max(self.step, 1.0)  # Of the slower stream, in input samples.
        self._reach = math.ceil(period * (SHARP_REACH if is_sharp or self.step < 1 else REACH))
        self._bank = _low_pass(self._reach, period)
        self._dc, self._turns = DcOffset(in_rate_hz, round(DC_BLOCK * period)), 0.0
        self._kept, self._taken, self._given = np.zeros(0, np.complex64), 0, 0

    def convert(self, samples: Samples) -> Samples:
        """The output that these next samples complete. Shapes: (any,)."""
        self._taken += len(samples)
        dc, frequency = np.complex64(self._dc.follow(samples)), -self.from_hz / self._in_rate_hz
        shifted = frequency_shift(samples - dc, frequency, np.exp(2j * np.pi * self._turns))
        self._turns = (self._turns + frequency * len(samples)) % 1
        held = np.concatenate([self._kept, shifted])
        first, origin = self._given, self._taken - len(held)
        self._given = max(math.floor((self._taken - self._reach - 2) / self.step), first)
        self._kept = held[max(math.floor(self._given * self.step) - self._reach - 2 - origin, 0) :]
        out = resample(held, self._bank, first * self.step - origin, self.step, self._given - first)
        return frequency_shift(out, self._to, np.exp(2j * np.pi * (self._to * first % 1))) if self._to else out


@functools.lru_cache(4)  # A search tries many frequencies.
def _low_pass(reach: int, period: float) -> Any:
    def response(t: Reals) -> Reals:
        window = np.i0(KAISER_BETA * np.sqrt(np.maximum(1 - (t / reach) ** 2, 0))) / np.i0(KAISER_BETA)
        return np.asarray(np.sinc(t / period) / period * window)

    return make_bank(response, reach)
