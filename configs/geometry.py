"""The lengths of a slot's parts, of the frames that carry slots on a stream, and of the canceller's filters."""

from dataclasses import dataclass
from functools import cached_property

from configs.schema import BobSettings, PublicSettings

BEACON = 144
GUARD = 20
# Samples by which Alice may have to send early, for the round trip and her filter.
MOST_ADVANCE = 256
ROLL_OFF = 0.25
# The fill goes on this far past each edge of the pulse's band, in symbol rates, to end smoothly.
FILL_TAPER = 0.125
# The power of a filled signal over that of its symbols, which is also its width in symbol rates.
FILLED_WIDTH = 1 + ROLL_OFF + FILL_TAPER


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


@dataclass(frozen=True)
class CancellerFormat:
    """The terms that the adaptive canceller fits. `is_filled` says that Bob's own signal holds the fill."""

    taps: int
    is_filled: bool
    is_nonlinear: bool

    @classmethod
    def of(cls, bob: BobSettings, is_filled: bool) -> "CancellerFormat":
        return cls(bob.taps, is_filled, bob.canceller == "nonlinear")

    @property
    def between_taps(self) -> int:
        """Taps halfway between symbols, which is where the fill shows."""
        return max(self.taps // 2, 2) if self.is_filled else 0

    @property
    def distortion_taps(self) -> tuple[int, ...]:
        """For each distortion in turn, taps that are half a symbol apart. The first is by far the strongest."""
        return (self.taps // 2 + 1, 3, 1, 1) if self.is_nonlinear else ()

    @property
    def linear_terms(self) -> int:
        """Each tap, its conjugate, a constant, and the taps between."""
        return 2 * self.taps + 1 + self.between_taps

    @property
    def terms(self) -> int:
        return self.linear_terms + sum(self.distortion_taps)
