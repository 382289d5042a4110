"""All that a warden has of a batch of slots."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from configs.schema import Public
from nodes.arrays import Reals, Samples
from nodes.phy.layout import Layout

# A statistic in standard deviations is worth an alarm from about here.
SUSPICIOUS = 2.5


@dataclass(frozen=True)
class View:
    """`samples` holds whole slots, as (slots, antennas, samples). `t`, `tau` and `g_bw` are each (slots,)."""

    samples: Samples
    samples_per_symbol: int
    t: Reals
    tau: Reals
    g_bw: Reals
    settings: Public
    layout: Layout

    @cached_property
    def symbols(self) -> Samples:
        """The n data symbols at the first antenna. Shape: (slots, n)."""
        return self.part(self.layout.data_start, self.layout.data_stop)

    @cached_property
    def powers(self) -> np.ndarray:
        """`|symbols|²` over its mean in each slot. Shape: (slots, n)."""
        y = self.symbols
        return np.asarray((y.real**2 + y.imag**2) / self.t.astype(np.float32)[:, None])

    def part(self, start: int, stop: int, antenna: int = 0) -> Samples:
        """Some symbols of each slot. They are read-only, because every warden gets the same ones."""
        step = self.samples_per_symbol
        part = np.ascontiguousarray(self.samples[:, antenna, start * step : stop * step : step]).view()
        part.flags.writeable = False
        return part

    def or_radiometer(self, deviations: Reals) -> Reals:
        """A score that is high when either a statistic or the radiometer is: no warden throws his radiometer away."""
        excess: Reals = (self.t / self.tau - 1) * np.sqrt(self.layout.n)
        return np.maximum(deviations, excess + SUSPICIOUS)
