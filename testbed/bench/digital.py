"""A Pluto's digital parts beside the plain path: tone generators, self-tests, its filter's edge, a change of rate."""

import math

import numpy as np

from configs.arrays import Reals, Samples
from nodes.phy.resampler import make_bank, resample
from testbed.bench.iio_attributes import TONES

DIVIDER = 8
SELF_TEST_SIDES = {"tx": "1", "rx": "2"}


def has_tones(state: dict[str, str]) -> bool:
    """Whether the DDS makes anything."""
    return state["dds"] == "1" and any(float(state[f"{tone} scale"]) for tone in TONES)


def tones(state: dict[str, str], first: int, count: int) -> Samples:
    """The DDS: two sines on each rail, from sample `first` on. Shape: (count,)."""
    seconds, x = (first + np.arange(count)) / float(state["rate"]), np.zeros(count, np.complex64)
    for tone in TONES:
        hertz, millidegrees, scale = (float(state[f"{tone} {name}"]) for name in ("frequency", "phase", "scale"))
        x += (1 if "_I_" in tone else 1j) * scale * np.sin(2 * np.pi * (hertz * seconds + millidegrees / 360_000))
    return x


def self_test(state: dict[str, str], side: str, first: int, count: int) -> Samples | None:
    """What the transceiver's own test puts in place of the samples of one side, if it is on."""
    mode, hertz, level_db, _ = state["bist_tone"].split()
    if mode == SELF_TEST_SIDES[side]:
        step = min(max(round(32 * int(hertz) / float(state["rate"])), 1), 4) / 32
        tone = 10 ** (-int(level_db) / 20) * np.exp(2j * np.pi * step * (first + np.arange(count)))
        return np.asarray(tone, np.complex64)
    if state["bist_prbs"] == SELF_TEST_SIDES[side]:
        return np.random.default_rng(first).uniform(-1, 1, 2 * count).astype(np.float32).view(np.complex64)
    return None


class RollOff:
    """The edge of the filter that pyadi-iio loads: 1.5 dB down at 0.475 of the sample rate, and 6.6 dB at a half."""

    # It is a Gaussian notch at half the rate, of this depth in amplitude, and this width in cycles a sample.
    DEPTH, WIDTH, REACH = 0.533, 0.0226, 32

    def __init__(self) -> None:
        def response(t: Reals) -> Reals:
            notch = self.WIDTH * math.sqrt(math.pi) * np.exp(-((math.pi * self.WIDTH * t) ** 2)) * np.cos(math.pi * t)
            return np.asarray(np.sinc(t) - self.DEPTH * notch)

        self._bank, self._history = make_bank(response, self.REACH), np.zeros(2 * self.REACH + 1, np.complex64)

    def filter(self, x: Samples) -> Samples:
        """The next samples, REACH + 1 late. Shape: as x."""
        joined = np.concatenate([self._history, x])
        self._history = joined[len(x) :]
        return resample(joined, self._bank, self.REACH, 1.0, len(x))


class RateChanger:
    """The FPGA's filter, which slows one stream to an eighth of the converter's rate."""

    def __init__(self) -> None:
        ticks = np.arange(-8 * DIVIDER, 8 * DIVIDER + 1)
        self._taps = (np.sinc(ticks / DIVIDER) * np.kaiser(len(ticks), 7) / DIVIDER).astype(np.float32)
        self._history, self._spare = np.zeros(len(ticks) - 1, np.complex64), np.zeros(0, np.complex64)

    def decimate(self, y: Samples, first: int) -> Samples:
        """`first` counts the converter's samples before these."""
        return np.ascontiguousarray(self._filter(y)[-first % DIVIDER :: DIVIDER])

    def needed_for(self, count: int) -> int:
        """The slow samples that `interpolate` takes to make this many."""
        return max(math.ceil((count - len(self._spare)) / DIVIDER), 0)

    def interpolate(self, x: Samples, count: int) -> Samples:
        """Shape: (count,)."""
        spaced = np.zeros(DIVIDER * len(x), np.complex64)
        spaced[::DIVIDER] = DIVIDER * x
        made, self._spare = np.split(np.concatenate([self._spare, self._filter(spaced)]), [count])
        return np.asarray(made)

    def _filter(self, x: Samples) -> Samples:
        joined = np.concatenate([self._history, x])
        self._history = joined[len(x) :]
        return np.asarray(np.convolve(joined, self._taps, "valid")[: len(x)], np.complex64)
