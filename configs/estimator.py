"""What Bob estimates a slot's SINR from. His receiver, Monte Carlo and the theory at finite n all go by this."""

import math
from dataclasses import dataclass

from configs.building import scenario_of
from configs.coding import references
from configs.laws_in_use import power_rule
from configs.schema import Settings


@dataclass(frozen=True)
class SinrEstimator:
    """He fits Alice's gain to some known `symbols`, and takes the noise from the `symbols − 1` values that are left."""

    symbols: float
    fits_phase: bool = False
    is_gaussian: bool = True  # Gaussian known symbols differ in energy from slot to slot.
    self_noise: float = 0.0  # The share of Alice's power that the canceller turns into noise.

    @classmethod
    def of(cls, settings: Settings, n: float) -> "SinrEstimator":
        """For slots of n symbols, which may be infinite."""
        canceller, waveform = scenario_of(settings).canceller, settings.alice.waveform
        terms = (canceller.terms if settings.bob.has_an else 1) if canceller else 0
        fits_phase = canceller is not None or not power_rule(settings).lands_at_q
        if waveform != "coded" or math.isinf(n):
            return cls(n - terms, fits_phase, waveform == "gaussian")
        known = references(settings.frame) / settings.frame.n
        return cls(n * known, fits_phase, False, terms / n * (1 - known))
