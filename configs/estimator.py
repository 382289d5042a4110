"""What Bob estimates a slot's SINR from. His receiver, Monte Carlo and the theory at finite n all go by this."""

import math
from dataclasses import dataclass

from configs.coding import references
from configs.geometry import fills_band, is_adaptive
from configs.laws_in_use import power_rule
from configs.schema import Settings


@dataclass(frozen=True)
class CancellerFormat:
    """The terms that the adaptive canceller fits. `is_filled` says that Bob's own signal holds the fill."""

    taps: int
    is_filled: bool
    is_nonlinear: bool

    @classmethod
    def of(cls, settings: Settings) -> "CancellerFormat":
        return cls(settings.bob.taps, fills_band(settings), settings.bob.canceller == "nonlinear")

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


@dataclass(frozen=True)
class SinrEstimator:
    """He fits Alice's gain to some known `symbols`, and takes the noise from the `symbols − 1` values that are left."""

    symbols: float
    fits_phase: bool = False
    is_gaussian: bool = True  # Whether the known symbols are, so that their energy differs from slot to slot.
    self_noise: float = 0.0  # The share of Alice's power that the canceller turns into noise.

    @classmethod
    def of(cls, settings: Settings, n: float) -> "SinrEstimator":
        """For slots of n symbols, which may be infinite."""
        adaptive, waveform = is_adaptive(settings), settings.alice.waveform
        terms = CancellerFormat.of(settings).terms if adaptive else 0
        fits_phase = adaptive or not power_rule(settings).lands_at_q
        if waveform != "coded" or math.isinf(n):
            return cls(n - terms, fits_phase, waveform == "gaussian")
        known = references(settings.frame) / settings.frame.n
        return cls(n * known, fits_phase, False, terms / n * (1 - known))
