"""Follows the timing, clock drift and carrier of Bob's frames, and coasts through fades."""

import numpy as np

from nodes.frontend.beacon import Reading
from nodes.phy.pulse_shaping import SymbolGrid

CLOCK_SPREAD = 1e-4
# How far the clock (as a share) and the carrier (in cycles a sample) may wander from one frame to the next.
CLOCK_WANDER = 2e-9
CARRIER_WANDER = 2e-7


class SyncTracker:
    """Kalman filters, so a beacon counts for as much as its strength deserves. `frame` is the next to arrive.

    Bob hears himself on his `own` clock and carrier, and only has the delay to learn.
    """

    def __init__(self, first: Reading, symbols: int, nominal: SymbolGrid, own: bool) -> None:
        self._symbols, period, free = symbols, symbols * nominal.step, float(not own)
        self._state = np.array([first.grid.start, period])
        self._covariance = np.diag([first.timing_variance, free * (CLOCK_SPREAD * period) ** 2])
        self._process_noise = np.diag([1e-8, free * (CLOCK_WANDER * period) ** 2])
        self._frequency = nominal.frequency if own else first.grid.frequency
        self._frequency_variance, self._frequency_process_noise = (
            free * 100 * first.frequency_variance,
            free * CARRIER_WANDER**2,
        )
        self._scatter = 0.0
        self.frame = first.payload.number

    def grid(self, frame: int | None = None) -> SymbolGrid:
        """Where the symbols of a frame should lie in the stream. By default, those of the next."""
        start, period = self._state.tolist()
        ahead = 0 if frame is None else frame - self.frame
        return SymbolGrid(start + ahead * period, period / self._symbols, self._frequency)

    def error(self, reading: Reading) -> float:
        """How many samples later than expected a beacon came."""
        return reading.grid.start - self.grid(reading.payload.number).start

    def expects(self, reading: Reading) -> bool:
        """Whether this is the next frame's beacon, about where it should be."""
        reach = 6 * np.sqrt(self._covariance[0, 0] + reading.timing_variance) + 0.2 * reading.grid.step
        return reading.payload.number == self.frame and bool(abs(self.error(reading)) < reach)

    def correct(self, reading: Reading) -> None:
        """Learn from the next frame's beacon."""
        gain = self._covariance[0] / (self._covariance[0, 0] + reading.timing_variance)
        self._state += gain * self.error(reading)
        self._covariance -= np.outer(gain, self._covariance[0])
        # Phase noise and Doppler scatter the readings by more than their noise explains.
        innovation = reading.grid.frequency - self._frequency
        share = self._frequency_variance / (self._frequency_variance + max(reading.frequency_variance, self._scatter))
        self._scatter += (innovation**2 - self._scatter) / 8
        self._frequency += share * innovation
        self._frequency_variance *= 1 - share

    def jump(self, reading: Reading) -> None:
        """Samples were lost. The clock and the carrier are as they were."""
        self._state[0] += self.error(reading)
        self._covariance = np.diag([reading.timing_variance + 0.01, self._covariance[1, 1]])

    def advance(self) -> None:
        """Go on to the frame after."""
        step = np.array([[1.0, 1.0], [0.0, 1.0]])
        self._state = step @ self._state
        self._covariance = step @ self._covariance @ step.T + self._process_noise
        self._frequency_variance += self._frequency_process_noise
        self.frame += 1
