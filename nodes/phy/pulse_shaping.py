"""Symbols to samples and back. Alice and the AN share this one modulator, so that their spectra are alike.

In the roll-off of the band, each frequency and its alias span two dimensions, and shaped symbols use only one. Which
one depends on their timing, so a warden who is a little off the AN's timing sees Alice where there is no AN. The fill
is noise of the same density in the other. The sum is stationary, so a delay is only a phase, and the matched filter
rejects the fill.
"""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from configs.arrays import Reals, Samples
from configs.geometry import FILL_TAPER, ROLL_OFF
from nodes.phy.resampler import frequency_shift, make_bank, resample
from nodes.phy.sample_buffer import SampleBuffer

# The pulse is cut at this many symbols, where the cut leaves 52 dB between a symbol and its neighbours.
HALF_SPAN_SYMBOLS = 8
FILL_HALF_SPAN_SYMBOLS = 16


class SymbolGrid(NamedTuple):
    """Symbols in a stream: the first at sample `start`, `step` samples apart, at `frequency` cycles a sample.

    The frequency rises by `chirp` with each sample.
    """

    start: float
    step: float
    frequency: float
    chirp: float = 0.0

    def place(self, symbols: float) -> float:
        """The sample at which the symbol that many later lies."""
        return self.start + symbols * self.step

    def after(self, symbols: float) -> "SymbolGrid":
        """The same grid, starting this many symbols later."""
        samples = symbols * self.step
        return SymbolGrid(self.start + samples, self.step, self.frequency + self.chirp * samples, self.chirp)


def root_raised_cosine(t: Reals, roll_off: float = ROLL_OFF) -> Reals:
    """The pulse of unit energy, with t in symbols."""
    t = np.abs(t) + 1e-7  # Steps off the removable singularities.
    top = np.sin(np.pi * t * (1 - roll_off)) + 4 * roll_off * t * np.cos(np.pi * t * (1 + roll_off))
    return np.asarray(top / (np.pi * t * (1 - (4 * roll_off * t) ** 2)))


def fill_pulse(t: Reals) -> Reals:
    """The pulse whose spectrum tops the symbols' up to a flat one. Half a symbol after theirs, it is orthogonal."""
    span, fineness = 256, 256
    f = np.arange(span * fineness // 2 + 1) / span
    rise, fall = (f - (1 - ROLL_OFF) / 2) / ROLL_OFF, (f - (1 + ROLL_OFF) / 2) / FILL_TAPER
    spectrum = np.sin(np.pi / 2 * np.clip(rise, 0, 1)) * np.cos(np.pi / 2 * np.clip(fall, 0, 1))
    return np.asarray(np.interp(np.abs(t) * fineness, np.arange(span * fineness), np.fft.irfft(spectrum) * fineness))


class Modem:
    """A symbol of power P gives samples of power P, and reads back as it was. White noise falls by `sps`."""

    def __init__(self, sps: int) -> None:
        self.sps = sps
        self._pulse, self._fill_pulse, self._matched = _banks(sps)

    def shape(self, symbols: Samples, grid: SymbolGrid, fill: Samples | None = None) -> tuple[int, Samples]:
        """The position of the first sample, and the samples. `fill` has the shape of `symbols`."""
        first = math.floor(grid.start - HALF_SPAN_SYMBOLS * grid.step)
        count = math.ceil((len(symbols) + 2 * HALF_SPAN_SYMBOLS) * grid.step)
        start = (first - grid.start) / grid.step
        baseband = resample(symbols, self._pulse, start, 1 / grid.step, count)
        if fill is not None:
            baseband += resample(fill, self._fill_pulse, start - 0.5, 1 / grid.step, count)
        return first, frequency_shift(baseband, grid.frequency, 1.0, grid.chirp)

    def read(
        self, stream: SampleBuffer, grid: SymbolGrid, symbols: int, per_symbol: int = 1, gain: float = 1.0
    ) -> Samples:
        """The matched filter's output, times `gain`. Shape: (symbols · per_symbol,)."""
        baseband, start = self.baseband(stream, grid, symbols, gain)
        return self.match(baseband, start, grid.step / per_symbol, symbols * per_symbol)

    def baseband(
        self, stream: SampleBuffer, grid: SymbolGrid, symbols: int, gain: float = 1.0
    ) -> tuple[Samples, float]:
        """The samples of these symbols with the carrier taken off, and where among them the first symbol lies."""
        first = math.floor(grid.start - HALF_SPAN_SYMBOLS * grid.step)
        samples = stream.window(first, math.ceil(grid.start + (symbols + HALF_SPAN_SYMBOLS) * grid.step))
        return frequency_shift(samples, -grid.frequency, gain, -grid.chirp), grid.start - first

    def match(self, baseband: Samples, start: float, step: float, count: int) -> Samples:
        """The matched filter's output at `count` places, `step` samples apart."""
        return resample(baseband, self._matched, start, step, count)


@functools.cache
def _banks(sps: int) -> tuple[Any, Any, Any]:
    """The pulse, the fill's pulse, and the matched filter."""
    return (
        make_bank(root_raised_cosine, HALF_SPAN_SYMBOLS),
        make_bank(fill_pulse, FILL_HALF_SPAN_SYMBOLS),
        make_bank(lambda t: root_raised_cosine(t / sps) / sps, HALF_SPAN_SYMBOLS * sps),
    )
