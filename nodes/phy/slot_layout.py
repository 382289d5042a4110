"""Where things lie in a slot, with its pilot and its ramps."""

import numpy as np

from configs.arrays import Gains, Samples
from configs.geometry import SlotFormat
from nodes.phy.kernels import project


class SlotLayout:
    """Positions count symbols from the start of the slot, as in `SlotFormat`."""

    def __init__(self, slot: SlotFormat) -> None:
        self.n, self.ramp, self.length = slot.n, slot.ramp, slot.length
        self.guard_start, self.burst_start, self.burst_length = slot.an_start, slot.burst_start, slot.burst_length
        self.data_start = self.burst_start + slot.ramp
        self.data_stop = self.data_start + slot.n
        # A chirp: public, of constant power, and flat across the band.
        chirp = np.exp(1j * np.pi * np.arange(slot.pilot) ** 2 / slot.pilot)
        self.pilot: Samples = (np.sqrt(slot.pilot_power) * chirp).astype(np.complex64)
        self.second_pilot = self.pilot[: slot.quiet]  # Sent only as a leak.
        self._rise = np.sin(np.pi / 2 * (np.arange(slot.ramp) + 0.5) / max(slot.ramp, 1)).astype(np.float32)

    def taper(self, bursts: Samples) -> None:
        """Ramp bursts up and down, in place. Alice and the AN share this shape. Shape: (slots, burst_length)."""
        bursts[:, : self.ramp] *= self._rise
        bursts[:, self.ramp + self.n :] *= self._rise[::-1]

    def pilots(self, antennas: int) -> Samples:
        """One for each of Bob's antennas, all orthogonal. The first is `pilot`. Shape: (antennas, symbols)."""
        turns = np.outer(np.arange(antennas), np.arange(len(self.pilot))) / len(self.pilot)
        return np.asarray(self.pilot * np.exp(2j * np.pi * turns), np.complex64)

    def estimate_channels(self, heard: Samples, antennas: int) -> Gains:
        """From each of so many. Shapes: (slots, the hearer's antennas, samples) to (slots, those, antennas)."""
        pilots = self.pilots(antennas).astype(complex)
        return np.asarray(heard[..., : len(self.pilot)] @ pilots.conj().T / np.vdot(self.pilot, self.pilot).real)

    def estimate_channel(self, heard: Samples) -> Gains:
        """The least-squares gain of the pilot in each slot. Shape: (slots, samples) to (slots,)."""
        return project(heard, self.pilot)
