"""What a radio's oscillator does that a perfect one would not."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from configs.arrays import Reals, Samples
from nodes.phy.jit import kernel
from nodes.phy.rng import CounterRng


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
        low = max(int(ticks[0]) - self._first, 0)
        return np.asarray(np.interp(ticks - self._first, np.arange(low, len(self._walk)), self._walk[low:]))


@dataclass(frozen=True)
class Drift:
    """Something that moves from 0 at `per_second`, and settles with a time constant of `seconds`."""

    per_second: float = 0.0
    seconds: float = math.inf

    def at(self, time: float) -> float:
        if math.isinf(self.seconds):
            return self.per_second * time
        return -self.per_second * self.seconds * math.expm1(-time / self.seconds)

    def integral(self, time: Any) -> Any:
        """From 0 up to a time, or to each of several."""
        if math.isinf(self.seconds):
            return self.per_second * time**2 / 2
        expm1: Any = math.expm1 if isinstance(time, float) else np.expm1  # NumPy's is slow for one number.
        return self.per_second * self.seconds * (time + self.seconds * expm1(-time / self.seconds))


STEADY = Drift()


class Synthesiser:
    """The jitter of a phase-locked loop. Each direction of a radio has its own, so it spoils the leakage too."""

    LOOP_HZ = 50e3

    def __init__(self, seed: str) -> None:
        self._rng, self._draws, self._last = CounterRng(seed, "jitter"), 0, 0.0

    def mix(self, x: Samples, degrees: float, rate_hz: float) -> Samples:
        """The next samples, with a jitter of `degrees` root mean square. Shape: (samples,)."""
        if not (degrees and len(x)):
            return x
        memory = math.exp(-2 * math.pi * self.LOOP_HZ / rate_hz)
        self._draws, variance = self._draws + 1, math.radians(degrees) ** 2 * (1 - memory**2)
        phase = self._rng.gaussian(np.array([self._draws]), len(x) // 2 + 1, 2 * variance)[0].view(np.float32)[: len(x)]
        self._last = leaky_sum(phase, memory, self._last)
        turn = np.empty_like(x)
        turn.real, turn.imag = np.cos(phase), np.sin(phase)
        return x * turn


@kernel("float64(float32[::1], float64, float64)")
def leaky_sum(x: Any, memory: float, last: float) -> float:
    """Add to each value `memory` times the sum before it, in place. Gives the last sum."""
    for i in range(len(x)):
        last = memory * last + x[i]
        x[i] = last
    return last
