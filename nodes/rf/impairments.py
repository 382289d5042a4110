"""What analogue parts do to samples. Shapes: (samples,)."""

import numpy as np

from configs.arrays import Reals, Samples


def imbalance(x: Samples, gain_db: float, phase_deg: float) -> Samples:
    """The Q rail is `gain_db` stronger than I, and `phase_deg` off square. x keeps its gain, and gains an image."""
    if not (gain_db or phase_deg):
        return x
    skew = 10 ** (gain_db / 20) * np.exp(1j * np.radians(phase_deg))
    return np.asarray(x + np.complex64((1 - skew) / (1 + skew)) * x.conj())


def quantise(x: Samples, bits: int, full_scale: float) -> Samples:
    """Round each rail to a signed integer of `bits`, and clip it."""
    top = 2 ** (bits - 1)
    counts = np.clip(np.rint(x.view(np.float32) * np.float32(top / full_scale)), -top, top - 1)
    return np.asarray((counts * np.float32(full_scale / top)).view(np.complex64))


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
