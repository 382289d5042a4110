"""Symbols to samples and back. Alice and the AN share this one modulator, so that their spectra are alike."""

import math
from dataclasses import dataclass, replace

import numpy as np

from configs.arrays import Reals, Samples
from configs.geometry import ROLL_OFF
from nodes.phy.resampler import frequency_shift, make_bank, resample
from nodes.phy.sample_buffer import SampleBuffer

# The pulse is cut at this many symbols, where the cut leaves 52 dB between a symbol and its neighbours.
HALF_SPAN_SYMBOLS = 8


@dataclass(frozen=True)
class SymbolGrid:
    """Symbols in a stream: the first at sample `start`, `step` samples apart, at `frequency` cycles a sample."""

    start: float
    step: float
    frequency: float

    def after(self, symbols: float) -> "SymbolGrid":
        """The same grid, starting this many symbols later."""
        return replace(self, start=self.start + symbols * self.step)


def root_raised_cosine(t: Reals, roll_off: float = ROLL_OFF) -> Reals:
    """The pulse of unit energy, with t in symbols."""
    t = np.abs(t) + 1e-7  # Steps off the removable singularities.
    top = np.sin(np.pi * t * (1 - roll_off)) + 4 * roll_off * t * np.cos(np.pi * t * (1 + roll_off))
    return np.asarray(top / (np.pi * t * (1 - (4 * roll_off * t) ** 2)))


class Modem:
    """A symbol of power P gives samples of power P, and reads back as it was. White noise falls by `sps`."""

    def __init__(self, sps: int) -> None:
        self.sps = sps
        self._pulse = make_bank(root_raised_cosine, HALF_SPAN_SYMBOLS)
        self._matched = make_bank(lambda t: root_raised_cosine(t / sps) / sps, HALF_SPAN_SYMBOLS * sps)

    def shape(self, symbols: Samples, grid: SymbolGrid) -> tuple[int, Samples]:
        """The position of the first sample, and the samples."""
        first = math.floor(grid.start - HALF_SPAN_SYMBOLS * grid.step)
        count = math.ceil((len(symbols) + 2 * HALF_SPAN_SYMBOLS) * grid.step)
        baseband = resample(symbols, self._pulse, (first - grid.start) / grid.step, 1 / grid.step, count)
        return first, frequency_shift(baseband, grid.frequency)

    def read(self, stream: SampleBuffer, grid: SymbolGrid, symbols: int, per_symbol: int = 1) -> Samples:
        """The matched filter's output. Shape: (symbols · per_symbol,)."""
        first = math.floor(grid.start - HALF_SPAN_SYMBOLS * grid.step)
        baseband = frequency_shift(
            stream.window(first, math.ceil(grid.after(symbols + HALF_SPAN_SYMBOLS).start)), -grid.frequency
        )
        return resample(baseband, self._matched, grid.start - first, grid.step / per_symbol, symbols * per_symbol)
