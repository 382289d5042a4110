"""Other users of the band: bursts of white noise, which reach every receiver together."""

import math

import numpy as np

from configs.arrays import Reals, Samples
from configs.scenario import Bursts
from nodes.phy.rng import CounterRng


class BurstTimes:
    """One burst falls at a random place in each period. Times are in seconds."""

    def __init__(self, bursts: Bursts, seed: str) -> None:
        self.bursts, self._places = bursts, CounterRng(seed, "bursts")
        self._period = bursts.seconds / bursts.share

    def starts(self, first: float, last: float) -> Reals:
        """Those of the bursts that may be on the air between these times. Shape: (bursts,)."""
        periods = np.arange(max(math.floor(first / self._period), 0), max(math.floor(last / self._period), 0) + 1)
        free = self._period - self.bursts.seconds
        return np.asarray(periods * self._period + free * self._places.uniform(periods)[:, 0])

    def share_of(self, starts: Reals, seconds: float) -> Reals:
        """How much of each of these stretches has a burst in it. Shapes: (stretches,)."""
        on = self.starts(0, starts[-1] + seconds)
        edges = np.column_stack([on, on + self.bursts.seconds]).ravel()
        busy = self.bursts.seconds * (np.arange(1, len(edges) + 1) // 2)  # The time on the air, up to each edge.
        return np.asarray((np.interp(starts + seconds, edges, busy) - np.interp(starts, edges, busy)) / seconds)


class BurstNoise:
    """Those bursts at one receiver, whose nominal noise has the density `noise_per_hz`."""

    def __init__(self, times: BurstTimes, noise_per_hz: float, seed: str) -> None:
        self._times, self._per_hz = times, times.bursts.over_noise * noise_per_hz
        self._noise, self._draws = CounterRng(seed, "bursts"), 0

    def add_to(self, y: Samples, start: float, rate_hz: float, gain: float) -> None:
        """y began at the time `start`, and has passed this amplitude `gain`. Shape: (samples,)."""
        for on in self._times.starts(start, start + len(y) / rate_hz).tolist():
            first, stop = (max(round((end - start) * rate_hz), 0) for end in (on, on + self._times.bursts.seconds))
            if len(part := y[first:stop]):
                self._draws += 1
                part += self._noise.gaussian(np.array([self._draws]), len(part), self._per_hz * rate_hz * gain**2)[0]
