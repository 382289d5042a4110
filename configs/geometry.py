"""The lengths of a slot's parts, and how slots are laid in frames on a continuous stream."""

import math
from dataclasses import dataclass

from configs.schema import AirSettings, PublicSettings, RadioSettings, RxFormat, Settings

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
    return not settings.radio.is_loopback or settings.radio.fading == "none" or impaired


def is_adaptive(settings: Settings) -> bool:
    """Whether Bob fits his leakage and Alice's phase in each slot, with `bob.receiver = "auto"` worked out."""
    return settings.bob.receiver == "adaptive" or (settings.bob.receiver == "auto" and is_streamed(settings))


def fading_of(air: AirSettings, radio: RadioSettings) -> str:
    """The law that the gains really follow. A room with no emulated fading is still, unless it is set moving."""
    return air.fading if radio.fading == "emulated" or air.fading == "doppler" else "static"


def must_fade(settings: Settings) -> bool:
    """Whether theory takes the gains to go through the whole of Rayleigh's law."""
    return fading_of(settings.air, settings.radio) in ("rayleigh", "doppler")


@dataclass(frozen=True)
class SlotFormat:
    """A slot is [pilot | quiet | AN guard | ramp | n data symbols | ramp]. Lengths and positions are in symbols.

    The burst is the data with its two ramps. The guard is empty unless that leak is switched on.
    """

    pilot: int
    quiet: int
    an_guard: int
    ramp: int
    n: int
    pilot_power: float

    @classmethod
    def of(cls, settings: PublicSettings) -> "SlotFormat":
        frame = settings.frame
        return cls(frame.pilot, frame.quiet, settings.leak.an_guard, frame.ramp, frame.n, settings.bob.pilot_power)

    @property
    def an_start(self) -> int:
        return self.pilot + self.quiet

    @property
    def burst_start(self) -> int:
        return self.an_start + self.an_guard

    @property
    def burst_length(self) -> int:
        return self.n + 2 * self.ramp

    @property
    def length(self) -> int:
        return self.burst_start + self.burst_length


def rx_format(settings: PublicSettings, role: str) -> RxFormat:
    """Only Willie may have a second antenna, or oversample."""
    return settings.willie.rx_format if role == "willie" else RxFormat(1, 1)


def rx_shape(settings: PublicSettings, role: str) -> tuple[int, int]:
    """The antennas, and the samples at each, of one slot as a node hears it. Alice listens to the pilot alone."""
    (antennas, samples_per_symbol), slot = rx_format(settings, role), SlotFormat.of(settings)
    return antennas, slot.pilot if role == "alice" else slot.length * samples_per_symbol


@dataclass(frozen=True)
class FrameFormat:
    """A frame is [beacon | slot | the slot again for each further pass], with guards between."""

    slot: SlotFormat
    passes: int
    samples_per_symbol: int

    @classmethod
    def of(cls, settings: Settings) -> "FrameFormat":
        # One transmitter cannot fade two links apart at once, so emulated fading plays each slot to each listener.
        passes = 2 if settings.radio.fading == "emulated" else 1
        return cls(SlotFormat.of(settings), passes, settings.radio.samples_per_symbol)

    def pass_start(self, index: int) -> int:
        """In symbols from the start of the frame."""
        return BEACON + GUARD + index * (self.slot.length + GUARD)

    @property
    def symbols(self) -> int:
        return self.pass_start(self.passes)

    @property
    def samples(self) -> int:
        return self.symbols * self.samples_per_symbol


def least_lead(settings: Settings) -> int:
    """The frames that Alice needs to read a pilot and queue her burst, before that burst is due."""
    radio = settings.radio
    if radio.is_loopback:
        return 3 if is_streamed(settings) else 0
    # After a loss both of a radio's queues can be full.
    return math.ceil((2 * radio.spec.kernel_buffers + 2) * radio.buffer / FrameFormat.of(settings).samples) + 2


def lead_of(settings: Settings) -> int:
    """`frame.lead`, with "auto" worked out."""
    if settings.frame.lead != "auto":
        return settings.frame.lead
    if not (settings.radio.is_loopback and is_streamed(settings)) or settings.air.fading == "doppler":
        return least_lead(settings)
    # Under block fading a longer lead changes nothing, and lets the impaired air work in whole buffers.
    return math.ceil(2 * settings.radio.buffer / FrameFormat.of(settings).samples) + 2


def block_of(settings: Settings) -> int:
    """The samples that a front end reads, and writes, at a time."""
    if not settings.radio.is_loopback:
        return settings.radio.buffer
    return min(settings.radio.buffer, max(lead_of(settings) - 2, 1) * FrameFormat.of(settings).samples // 2)
