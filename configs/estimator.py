"""What Bob estimates a slot's SINR from. His receiver, Monte Carlo and the theory at finite n all go by this."""

import math
from dataclasses import dataclass

from configs.coding import references
from configs.geometry import is_adaptive
from configs.schema import Settings


def leakage_term_count(taps: int) -> int:
    """The weights that the adaptive canceller fits: each tap, its conjugate, and a constant."""
    return 2 * taps + 1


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
        terms = leakage_term_count(settings.bob.taps) if adaptive else 0
        if waveform != "coded" or math.isinf(n):
            return cls(n - terms, adaptive, waveform == "gaussian")
        known = references(settings.frame) / settings.frame.n
        return cls(n * known, adaptive, False, terms / n * (1 - known))
