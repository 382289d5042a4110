"""Follows the timing and the carrier of the leader's frames as the clocks drift, and coasts through fades."""

import math

from nodes.frontend.beacon import Reading
from nodes.frontend.kalman import Track
from nodes.phy.pulse_shaping import SymbolGrid

# Before the first beacon: how far off the clock may be, as a share, and how fast it and the carrier may move.
CLOCK_SPREAD = 1e-4
CLOCK_DRIFT_PER_SECOND = 1e-7
CARRIER_DRIFT_HZ_PER_SECOND = 150.0
# How far the clock, the carrier and the drift of each may wander in one second.
CLOCK_WANDER, CLOCK_DRIFT_WANDER = 2e-8, 5e-10
CARRIER_WANDER_HZ, CARRIER_DRIFT_WANDER = 2.0, 0.5
SCATTER_READINGS = 16
LEAST_REACH = 0.2  # In symbols.
# The beacons over which their usual power, and what multipath does to their timing, are learnt.
MULTIPATH_READINGS = 500


class SyncTracker:
    """Tracks the timing and the carrier, weighting each beacon by its SNR. `frame` is the next frame to arrive.

    The leader hears himself on his `own` clock and carrier, and only has the delay to learn.
    """

    def __init__(self, first: Reading, symbols: int, nominal: SymbolGrid, rate_hz: float, own: bool) -> None:
        self._symbols, period, free = symbols, symbols * nominal.step, float(not own)
        seconds = period / rate_hz
        # From shares of the clock to samples a frame, and from hertz to cycles a sample.
        clock, hertz, root = free * period, free / rate_hz, math.sqrt(seconds)
        self._timing = Track(
            [first.grid.start, period, 0.0],
            [math.sqrt(first.timing_variance), clock * CLOCK_SPREAD, clock * CLOCK_DRIFT_PER_SECOND * seconds],
            [1e-4, clock * CLOCK_WANDER * root, clock * CLOCK_DRIFT_WANDER * root * seconds],
        )
        self._carrier = Track(
            [nominal.frequency if own else first.grid.frequency, 0.0],
            [free * 10 * math.sqrt(first.frequency_variance), hertz * CARRIER_DRIFT_HZ_PER_SECOND * seconds],
            [hertz * CARRIER_WANDER_HZ * root, hertz * CARRIER_DRIFT_WANDER * root * seconds],
        )
        self._scatter, self._readings, self._last_error = 0.0, 0, 0.0
        self._power, self._multipath, self._heard = first.power, 0.0, 0
        self._allowed_for = 0.0  # The greatest multipath variance that the filter's covariance allows for.
        self.frame = first.payload.number

    def grid(self, frame: int | None = None) -> SymbolGrid:
        """Where the symbols of a frame should lie in the stream. By default, those of the next."""
        ahead = 0 if frame is None else frame - self.frame
        (start, period, change), (frequency, drift) = self._timing.ahead(ahead), self._carrier.ahead(ahead)
        return SymbolGrid(start, (period + change / 2) / self._symbols, frequency, drift / period)

    def error(self, reading: Reading) -> float:
        """How many samples later than expected a beacon came."""
        return reading.grid.start - self._timing.ahead(reading.payload.number - self.frame)[0]

    def expects(self, reading: Reading) -> bool:
        """Whether this is the next frame's beacon, about where it should be."""
        if reading.payload.number != self.frame:
            return False
        error = abs(self.error(reading))
        return error < LEAST_REACH * reading.grid.step or error < self.reach(reading)

    def shows_loss(self, reading: Reading) -> bool:
        """Whether an unexpected beacon means lost samples. Otherwise one beacon faded, and this is the next."""
        is_off_track = abs(self.error(reading)) > max(reading.grid.step / 2, self.reach(reading))
        return is_off_track or reading.payload.number == self.frame

    def reach(self, reading: Reading) -> float:
        """How many samples from its place such a beacon may come, if no sample was lost."""
        # Where two paths all but cancel, what is left of the beacon seems to come early or late.
        slack = min(LEAST_REACH * math.sqrt(max(self._fade(reading), 1)), 1.5) * reading.grid.step
        return 6 * math.sqrt(self._timing.variance + self._timing_variance(reading)) + slack

    def correct(self, reading: Reading) -> None:
        """Learn from the next frame's beacon."""
        late = self.error(reading)
        self._learn_multipath(reading, late)
        self._timing.correct(late, self._timing_variance(reading))
        error = reading.grid.frequency - self._carrier.state.item(0)
        # Phase noise and Doppler scatter the readings by more than their noise explains. That is judged by how the
        # error changes: its size would take a drift for scatter, and stop the filter from following it.
        self._readings = min(self._readings + 1, SCATTER_READINGS)
        self._scatter += ((error - self._last_error) ** 2 / 2 - self._scatter) / self._readings
        self._last_error = error
        self._carrier.correct(error, max(reading.frequency_variance, self._scatter))

    def jump(self, reading: Reading) -> None:
        """Samples were lost. The clock and the carrier are as they were."""
        self._timing.state[0] += self.error(reading)
        self._timing.covariance[0] = self._timing.covariance[:, 0] = 0
        self._timing.covariance[0, 0] = reading.timing_variance + 0.01

    def retune(self, frequency: float) -> None:
        """For the leader, who knows his own carrier better than a beacon can show it."""
        self._carrier.state[0] = frequency

    def advance(self) -> None:
        """Go on to the frame after."""
        self._timing.advance()
        self._carrier.advance()
        self.frame += 1

    def _fade(self, reading: Reading) -> float:
        """How many times weaker than usual a beacon is."""
        return self._power / reading.power

    def _timing_variance(self, reading: Reading) -> float:
        return max(reading.timing_variance, min(self._multipath * self._fade(reading), (reading.grid.step / 4) ** 2))

    def _learn_multipath(self, reading: Reading, late: float) -> None:
        """Estimate the timing variance from multipath: the part that noise cannot explain. It grows in a fade."""
        self._heard = min(self._heard + 1, MULTIPATH_READINGS)
        unexplained = late**2 - 4 * (reading.timing_variance + self._timing.variance)
        if self._heard > SCATTER_READINGS:
            self._allowed_for = max(self._allowed_for, reading.timing_variance / self._fade(reading))
            self._multipath += (unexplained / self._fade(reading) - self._multipath) / self._heard
            # Earlier beacons had this scatter too. Unless its covariance grows, the filter keeps their clock rate.
            if self._multipath > self._allowed_for:
                self._timing.covariance *= self._multipath / self._allowed_for
                self._allowed_for = self._multipath
        self._power += (reading.power - self._power) / self._heard
