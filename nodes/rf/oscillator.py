"""What a radio's oscillator does that a perfect one would not."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy import float32

from configs.arrays import Reals, Samples
from nodes.phy.interpolation import interpolate
from nodes.phy.jit import kernel
from nodes.phy.rng import CounterRng


class PhaseNoise:
    """A random walk of an oscillator's phase, which gives a Lorentzian line of this width."""

    TICK_SECONDS, TICKS_AHEAD = 1e-4, 4000

    def __init__(self, width_hz: float, rng: np.random.Generator) -> None:
        self._step, self._rng = np.sqrt(2 * np.pi * width_hz * self.TICK_SECONDS), rng
        self._first, self._walk = 0, np.zeros(1)

    def at(self, times: Reals) -> Reals:
        """Radians at rising times in seconds. It remembers only the last second or so."""
        if (missing := int(times[-1] / self.TICK_SECONDS) + 2 - self._first - len(self._walk)) > 0:
            more = self._walk[-1] + np.cumsum(self._rng.normal(0, self._step, missing + self.TICKS_AHEAD))
            dropped = max(len(self._walk) - 10_000 - self.TICKS_AHEAD, 0)
            self._first, self._walk = self._first + dropped, np.concatenate([self._walk[dropped:], more])
        return np.asarray(interpolate(self._walk, times, 1 / self.TICK_SECONDS, -self._first))


@dataclass(frozen=True)
class Drift:
    """Something that moves from 0 at `per_second`, and settles with a time constant of `seconds`.

    On top of that it moves by `endless` in every second.
    """

    per_second: float = 0.0
    seconds: float = 1.0
    endless: float = 0.0

    def at(self, time: float) -> float:
        return self.endless * time - self.per_second * self.seconds * math.expm1(-time / self.seconds)

    def integral(self, time: float) -> float:
        """From 0 up to a time."""
        settling = self.per_second * self.seconds * (time + self.seconds * math.expm1(-time / self.seconds))
        return self.endless * time**2 / 2 + settling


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
        return turned(x, phase)


def turned(x: Samples, radians: Any) -> Samples:
    """`x · exp(j radians)`. Shapes: (samples,)."""
    out = np.empty_like(x)
    _turn(out.view(float32), x.view(float32), radians)
    return out


@kernel("float64(float32[::1], float64, float64)")
def leaky_sum(x: Any, memory: float, last: float) -> float:
    """Add to each value `memory` times the sum before it, in place. Gives the last sum."""
    second, third, fourth = memory**2, memory**3, memory**4
    for i in range(0, len(x) - 3, 4):  # Four at a time, so that only one in four waits for the last.
        a = np.float64(x[i])
        b = memory * a + x[i + 1]
        c = memory * b + x[i + 2]
        d = memory * c + x[i + 3]
        x[i], x[i + 1], x[i + 2] = a + memory * last, b + second * last, c + third * last
        x[i + 3] = last = d + fourth * last
    for i in range(len(x) // 4 * 4, len(x)):
        x[i] = last = memory * last + x[i]
    return last


@kernel("void(float32[::1], float32[::1], float32[::1])")
def _turn(out: Any, x: Any, radians: Any) -> None:
    # libm's sine would not vectorise. These series are for half of the angle, once that is within ±π.
    one = float32(1)
    for i in range(len(radians)):
        half = radians[i] / float32(2) - float32(math.pi) * np.rint(radians[i] * float32(0.5 / math.pi))
        z = half * half
        s = float32(1 / 120) + z * (float32(-1 / 5040) + z * (float32(1 / 362_880) + z * float32(-1 / 39_916_800)))
        c = float32(1 / 24) + z * (float32(-1 / 720) + z * (float32(1 / 40_320) + z * float32(-1 / 3_628_800)))
        s, c = half * (one + z * (float32(-1 / 6) + z * s)), one + z * (float32(-1 / 2) + z * c)
        cos, sin, a, b = one - float32(2) * s * s, float32(2) * s * c, x[2 * i], x[2 * i + 1]
        out[2 * i], out[2 * i + 1] = a * cos - b * sin, a * sin + b * cos
