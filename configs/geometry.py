"""How slots are laid on a continuous stream, for radios and for the impaired air."""

import math
from dataclasses import dataclass

from configs.radios import pluto
from configs.schema import AirSettings, Settings

IMPAIRMENTS = (
    "delay",
    "carrier_offset_hz",
    "clock_offset_ppm",
    "phase_noise_hz",
    "iq_gain_db",
    "iq_phase_deg",
    "dc",
    "leak_taps",
    "adc_bits",
)
BEACON = 144
GUARD = 20
ROLL_OFF = 0.25


def is_streamed(settings: Settings) -> bool:
    """Whether the nodes stand behind front ends. The ideal loopback needs none."""
    impaired = any(getattr(settings.air, name) != getattr(AirSettings(), name) for name in IMPAIRMENTS)
    return settings.radio.kind == "pluto" or settings.radio.fading == "none" or impaired


def rx_format(settings: Settings, role: str) -> tuple[int, int]:
    """A node's antennas, and its samples in a symbol."""
    return settings.willie.rx_format if role == "willie" else (1, 1)


def rx_shape(settings: Settings, role: str) -> tuple[int, int]:
    """The antennas, and the samples at each, of one slot as a node hears it. Alice listens to the pilot alone."""
    antennas, oversampling = rx_format(settings, role)
    return antennas, settings.frame.pilot if role == "alice" else Geometry(settings).slot * oversampling


def fading_of(settings: Settings) -> str:
    """The law that the gains really follow. A room with no emulated fading is still, unless it is set moving."""
    return settings.air.fading if settings.radio.fading == "emulated" or settings.air.fading == "doppler" else "static"


@dataclass(frozen=True)
class Geometry:
    """A frame is [beacon | slot | slot again for each further pass], with guards between. Lengths are in symbols."""

    settings: Settings

    @property
    def slot(self) -> int:
        frame = self.settings.frame
        return frame.pilot + frame.quiet + self.settings.leak.an_guard + 2 * frame.ramp + frame.n

    @property
    def passes(self) -> int:
        """One transmitter cannot fade two links apart at once, so emulated fading plays each slot to each ear."""
        return 2 if self.settings.radio.fading == "emulated" else 1

    def pass_start(self, index: int) -> int:
        return BEACON + GUARD + index * (self.slot + GUARD)

    @property
    def frame_samples(self) -> int:
        return self.pass_start(self.passes) * self.settings.radio.samples_per_symbol

    @property
    def least_lead(self) -> int:
        """A pilot must be read, and its burst queued, before the burst is due."""
        if self.settings.radio.kind == "loopback":
            return 3 if is_streamed(self.settings) else 0
        # After a loss both of a Pluto's queues can be full.
        return math.ceil((2 * pluto.KERNEL_BUFFERS + 2) * self.settings.radio.buffer / self.frame_samples) + 2

    @property
    def lead(self) -> int:
        if self.settings.frame.lead != "auto":
            return self.settings.frame.lead
        if self.settings.radio.kind == "pluto" or not self.least_lead or self.settings.air.fading == "doppler":
            return self.least_lead
        # Under block fading a longer lead changes nothing, and lets the impaired air work in whole buffers.
        return math.ceil(2 * self.settings.radio.buffer / self.frame_samples) + 2

    @property
    def block(self) -> int:
        """Samples that are read, and written, at a time."""
        if self.settings.radio.kind == "pluto":
            return self.settings.radio.buffer
        return min(self.settings.radio.buffer, max(self.lead - 2, 1) * self.frame_samples // 2)
