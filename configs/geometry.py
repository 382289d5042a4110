"""The lengths of a slot's parts, and how slots are laid in frames on a continuous stream."""

import math
from dataclasses import dataclass
from functools import cached_property

from configs.schema import AirSettings, PublicSettings, RadioSettings, Settings

IMPAIRMENTS = (
    "delay",
    "carrier_offset_hz",
    "clock_offset_ppm",
    "drift_ppm_per_s",
    "phase_noise_hz",
    "synthesiser_deg",
    "saturation",
    "gain_drift_db_per_min",
    "iq_gain_db",
    "iq_phase_deg",
    "dc",
    "leak_taps",
    "adc_bits",
)
BEACON = 144
GUARD = 20
# Samples by which Alice may have to send early, for the round trip and her filter.
MOST_ADVANCE = 256
# In a room that is steadier than this, a gain may rightly seem to stand still.
STEADY_K_FACTOR = 30
ROLL_OFF = 0.25
# The fill goes on this far past each edge of the pulse's band, in symbol rates, to end smoothly.
FILL_TAPER = 0.125
# The power of a filled signal over that of its symbols, which is also its width in symbol rates.
FILLED_WIDTH = 1 + ROLL_OFF + FILL_TAPER


def is_streamed(settings: Settings) -> bool:
    """Whether the nodes stand behind front ends. The ideal loopback needs none."""
    impaired = any(getattr(settings.air, name) != getattr(AirSettings(), name) for name in IMPAIRMENTS)
    return settings.has_radios or settings.radio.fading == "none" or impaired or settings.air.front_ends


def fills_band(settings: Settings) -> bool:
    """Whether Alice and Bob add the fill that hides their symbol timing. The ideal loopback has no timing to hide."""
    return is_streamed(settings) and not settings.leak.symbol_timing


def is_adaptive(settings: Settings) -> bool:
    """Whether Bob fits his leakage and Alice's phase in each slot, with `bob.receiver = "auto"` worked out."""
    return settings.bob.receiver == "adaptive" or (settings.bob.receiver == "auto" and is_streamed(settings))


def emulates_fading(settings: Settings) -> bool:
    """Whether the transmitters apply the fading, by sending each slot twice. Such a run is not itself covert."""
    return is_streamed(settings) and settings.radio.fading == "emulated"


def fading_of(settings: Settings) -> str:
    """The law that the gains really follow: "room", or one of `air.fading`. With neither, they stand still."""
    if settings.room.is_set:
        return "room"
    air = settings.air
    return air.fading if settings.radio.fading == "emulated" or air.fading == "doppler" else "static"


def must_fade(settings: Settings) -> bool:
    """Whether the gains are taken to go through the whole of their law, so that a run must hold many fades."""
    if settings.room.is_set:
        return settings.room.doppler_hz > 0 and settings.room.k_factor < STEADY_K_FACTOR
    return fading_of(settings) in ("rayleigh", "doppler")


def pilot_ages(settings: Settings) -> bool:
    """Whether the data may meet another gain than its pilot did. Block fading gives both the same."""
    return settings.air.fading == "doppler" or settings.radio.fading == "none"


def alice_predicts(settings: Settings) -> bool:
    """`alice.predictor`, with "auto" worked out."""
    predictor = settings.alice.predictor
    return pilot_ages(settings) and (predictor == "linear" or (predictor == "auto" and settings.room.is_set))


def willie_tracks(settings: Settings) -> bool:
    """Whether each slot comes to Willie with the pilot just before its data."""
    return settings.room.is_set and settings.willie.tracking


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

    @cached_property
    def an_start(self) -> int:
        return self.pilot + self.quiet

    @cached_property
    def burst_start(self) -> int:
        return self.an_start + self.an_guard

    @cached_property
    def burst_length(self) -> int:
        return self.n + 2 * self.ramp

    @cached_property
    def length(self) -> int:
        return self.burst_start + self.burst_length

    @cached_property
    def data_centre(self) -> float:
        return self.burst_start + self.burst_length / 2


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

    @cached_property
    def symbols(self) -> int:
        return self.pass_start(self.passes)

    @cached_property
    def samples(self) -> int:
        return self.symbols * self.samples_per_symbol

    @cached_property
    def pilot_to_data(self) -> float:
        """From the middle of a frame's pilot to the middle of its data, in frames."""
        return (self.slot.data_centre - self.slot.pilot / 2) / self.symbols


def frame_seconds(settings: Settings) -> float:
    """The time on the air that each slot takes."""
    return FrameFormat.of(settings).samples / settings.radio.sample_rate_hz


def least_lead(settings: Settings) -> int:
    """The frames that Alice needs to read a pilot and queue her burst, before that burst is due."""
    if not settings.has_radios:
        return 3 if is_streamed(settings) else 0
    # She writes a whole queue ahead of what she has read.
    frame = FrameFormat.of(settings)
    pilot = (frame.slot.pilot + GUARD) * frame.samples_per_symbol
    return math.ceil((settings.radio.queue_of("alice") + pilot + MOST_ADVANCE) / frame.samples)


def lead_of(settings: Settings) -> int:
    """`frame.lead`, with "auto" worked out."""
    if settings.frame.lead != "auto":
        return settings.frame.lead
    if settings.has_radios or not is_streamed(settings) or settings.air.fading == "doppler":
        return least_lead(settings)
    # Under block fading a longer lead changes nothing, and lets the impaired air work in whole buffers.
    return math.ceil(2 * settings.radio.buffer / FrameFormat.of(settings).samples) + 2


def pilot_age(settings: Settings) -> float:
    """From the middle of the pilot that Alice uses to the middle of her data, in slots."""
    return lead_of(settings) + (FrameFormat.of(settings).pilot_to_data if settings.radio.fading == "none" else 0.5)


def pilot_age_ms(settings: Settings) -> float:
    return 1e3 * pilot_age(settings) * frame_seconds(settings)


def blocks_between_polls(radio: RadioSettings, role: str) -> int:
    """A radio is asked for its loss flags once in this many blocks, so that asking does not itself cause a loss."""
    if radio.is_loopback:
        return 1
    return math.ceil(radio.spec.poll_seconds * radio.sample_rate_hz / radio.buffer_of(role))


def block_of(settings: Settings, role: str) -> int:
    """The samples that a front end reads, and writes, at a time."""
    if not settings.radio.is_loopback:
        return settings.radio.buffer_of(role)
    if settings.room.is_set:  # The lead is that of real radios, and leaves room for larger blocks.
        return min(settings.radio.queue_of("alice") - settings.radio.buffer_of("alice"), 49_152)
    return min(settings.radio.buffer, max(lead_of(settings) - 2, 1) * FrameFormat.of(settings).samples // 2)
