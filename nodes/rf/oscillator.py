"""What a radio's oscillator does that a perfect one would not."""

import numpy as np

from configs.arrays import Reals


class PhaseNoise:
    """A random walk of an oscillator's phase, which gives a Lorentzian line of this width."""

    TICK_SECONDS = 1e-4

    def __init__(self, width_hz: float, rng: np.random.Generator) -> None:
        self._step, self._rng = np.sqrt(2 * np.pi * width_hz * self.TICK_SECONDS), rng
        self._first, self._walk = 0, np.zeros(1)

    def at(self, times: Reals) -> Reals:
        """Radians at rising times in seconds. It remembers only the last second or so."""
        ticks = times / self.TICK_SECONDS
        if (missing := int(ticks[-1]) + 2 - self._first - len(self._walk)) > 0:
            more = self._walk[-1] + np.cumsum(self._rng.normal(0, self._step, missing))
            dropped = max(len(self._walk) - 10_000, 0)
            self._first, self._walk = self._first + dropped, np.concatenate([self._walk[dropped:], more])
        return np.asarray(np.interp(ticks - self._first, np.arange(len(self._walk)), self._walk))
