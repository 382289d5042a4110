"""Where things lie in a slot: [pilot | quiet | ramp | n data symbols | ramp]."""

import numpy as np

from configs.arrays import Gains, Samples
from configs.schema import PublicSettings
from nodes.phy.kernels import project


class SlotLayout:
    """Positions count symbols from the start of the slot. The burst is the data with its two ramps."""

    def __init__(self, settings: PublicSettings) -> None:
        frame = settings.frame
        self.n, self.ramp = frame.n, frame.ramp
        self.guard_start = frame.pilot + frame.quiet
        self.burst_start = self.guard_start + settings.leak.an_guard
        self.burst_length = frame.n + 2 * frame.ramp
        self.data_start = self.burst_start + frame.ramp
        self.data_stop = self.data_start + frame.n
        self.length = self.burst_start + self.burst_length
        # A chirp: public, of constant power, and flat across the band.
        chirp = np.exp(1j * np.pi * np.arange(frame.pilot) ** 2 / frame.pilot)
        self.pilot: Samples = (np.sqrt(settings.bob.pilot_power) * chirp).astype(np.complex64)
        self.second_pilot = self.pilot[: frame.quiet]  # Sent only as a leak.
        self._rise = np.sin(np.pi / 2 * (np.arange(frame.ramp) + 0.5) / max(frame.ramp, 1)).astype(np.float32)

    def taper(self, bursts: Samples) -> None:
        """Ramp bursts up and down, in place. Alice and the AN share this shape. Shape: (slots, burst_length)."""
        bursts[:, : self.ramp] *= self._rise
        bursts[:, self.ramp + self.n :] *= self._rise[::-1]

    def estimate_channel(self, heard: Samples) -> Gains:
        """The least-squares gain of the pilot in each slot. Shape: (slots, samples) to (slots,)."""
        return project(heard, self.pilot)
