"""All that a warden has of a batch of slots."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from configs.arrays import Flags, Gains, Reals, Samples, Slots
from configs.geometry import RawFormat
from configs.laws.likelihood import PublicLaws
from configs.schema import PublicSettings
from nodes.phy.directions import covariance
from nodes.phy.slot_layout import SlotLayout

if TYPE_CHECKING:
    from nodes.detectors.raw_band import RawBand

# A statistic in standard deviations is worth an alarm from about here.
SUSPICIOUS = 2.5
# This many standard deviations above the strongest AN, a slot is surely Alice's.
SURE = 3


@dataclass(frozen=True)
class View:
    """`samples` holds whole slots, as (slots, antennas, samples). The other arrays are each (slots,)."""

    slot: Slots
    valid: Flags
    samples: Samples
    samples_per_symbol: int
    t: Reals
    tau: Reals
    g_bw: Reals
    settings: PublicSettings
    laws: PublicLaws
    layout: SlotLayout
    band: "RawBand | None" = None

    @property
    def raw_band(self) -> "RawBand":
        if not self.band:
            raise ValueError(
                "this run gives Willie no raw samples. They need radios, a room or an impairment, a willie.raw that is "
                "not false, and in a replay a recording that has them"
            )
        return self.band

    @property
    def raw(self) -> Samples:
        """Each slot's frame, as his radio received it. Shape: (slots, samples)."""
        return self.raw_band.samples

    @property
    def raw_start(self) -> Reals:
        """The place of each frame's first sample in his radio's stream."""
        return self.raw_band.start

    @property
    def raw_carrier(self) -> Reals:
        """Bob's carrier in each frame, in cycles a sample."""
        return self.raw_band.carrier

    @property
    def raw_format(self) -> RawFormat:
        return self.raw_band.format

    @property
    def heard(self) -> "View":
        """The slots that hold samples. If none does, all of them."""
        return self._some_heard or self

    @cached_property
    def _some_heard(self) -> "View | None":
        """A view that cached itself would keep its samples until the garbage collector ran."""
        if (kept := self.t > 0).all() or not kept.any():
            return None
        own = {name: getattr(self, name)[kept] for name in ("slot", "valid", "samples", "t", "tau", "g_bw")}
        return replace(self, **own, band=self.band and self.band.only(kept))

    def spread(self, values: Reals) -> Reals:
        """From the slots that were `heard` to all of them."""
        every, kept = np.zeros(len(self.t)), self.t > 0
        every[kept] = values[: np.count_nonzero(kept)]
        return every

    @cached_property
    def bobs_share(self) -> Reals:
        """Of each slot's power, as far as T shows it: 1, but for slots that are surely Alice's."""
        if self.settings.has_random_floor:  # A slot above his threshold may well be without her.
            return np.ones_like(self.t)
        mean = sum(share * (low + high) / 2 for low, high, share in self.laws.an)
        is_hers = self.t > self.usual_tau * (1 + SURE / np.sqrt(self.layout.n))
        return np.where(
            is_hers, (mean * self.settings.model.pb_max * self.g_bw + self.settings.model.noise_w) / self.t, 1.0
        )

    @cached_property
    def usual_tau(self) -> Reals:
        """The scheme's own threshold, whichever one the settings give him."""
        return self.laws.threshold(self.settings.model.point()).at(self.g_bw)

    @cached_property
    def symbols(self) -> Samples:
        """The n data symbols at the first antenna. Shape: (slots, n)."""
        return self.part(self.layout.data_start, self.layout.data_stop)

    @cached_property
    def at_symbols(self) -> Samples:
        """Whole slots, with one sample a symbol. Shape: (slots, antennas, symbols)."""
        return self.samples[..., :: self.samples_per_symbol]

    @cached_property
    def covariance(self) -> Gains:
        """Of the data between his antennas. Shape: (slots, antennas, antennas)."""
        return _read_only(covariance(self.at_symbols[..., self.layout.data_start : self.layout.data_stop]))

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

    @cached_property
    def untied(self) -> tuple[Reals, int]:
        """The power in each slot that is not tied to the symbol clock, and about how many values that averages."""
        from nodes.phy.oversampling import innovation_power  # The ideal loopback has no need to load it.

        return innovation_power(self.oversampled)

    def part(self, start: int, stop: int, antenna: int = 0) -> Samples:
        """Some symbols of each slot."""
        step = self.samples_per_symbol
        return _read_only(np.ascontiguousarray(self.samples[:, antenna, start * step : stop * step : step]))

    def or_radiometer(self, deviations: Reals) -> Reals:
        """A score that is high when either a statistic or the radiometer is: no warden throws his radiometer away."""
        tau = self.tau if self.settings.willie.tau == "auto" else self.usual_tau
        excess: Reals = (self.t / tau - 1) * np.sqrt(self.layout.n)
        return np.maximum(deviations, excess + SUSPICIOUS)


def _read_only(array: np.ndarray) -> np.ndarray:
    """Every warden gets the same arrays."""
    array.flags.writeable = False
    return array
