"""All that a warden has of a batch of slots."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from configs.arrays import Reals, Samples
from configs.laws.likelihood import PublicLaws
from configs.schema import PublicSettings
from nodes.phy.slot_layout import SlotLayout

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
    settings: PublicSettings
    laws: PublicLaws
    layout: SlotLayout

    @cached_property
    def symbols(self) -> Samples:
        """The n data symbols at the first antenna. Shape: (slots, n)."""
        return self.part(self.layout.data_start, self.layout.data_stop)

    @cached_property
    def powers(self) -> np.ndarray:
        """`|symbols|²` over its mean in each slot. Shape: (slots, n)."""
        y = self.symbols
        return _read_only((y.real**2 + y.imag**2) / self.t.astype(np.float32)[:, None])

    @cached_property
    def oversampled(self) -> Samples:
        """The data at the first antenna, with every sample. Shape: (slots, n · samples_per_symbol)."""
        step = self.samples_per_symbol
        return self.samples[:, 0, step * self.layout.data_start : step * self.layout.data_stop]

    def part(self, start: int, stop: int, antenna: int = 0) -> Samples:
        """Some symbols of each slot."""
        step = self.samples_per_symbol
        return _read_only(np.ascontiguousarray(self.samples[:, antenna, start * step : stop * step : step]))

    def or_radiometer(self, deviations: Reals) -> Reals:
        """A score that is high when either a statistic or the radiometer is: no warden throws his radiometer away."""
        model = self.settings.model
        tau = self.tau if self.settings.willie.tau == "auto" else model.pb_max * self.g_bw + model.noise_w
        excess: Reals = (self.t / tau - 1) * np.sqrt(self.layout.n)
        return np.maximum(deviations, excess + SUSPICIOUS)


def _read_only(array: np.ndarray) -> np.ndarray:
    """Every warden gets the same arrays."""
    array.flags.writeable = False
    return array
