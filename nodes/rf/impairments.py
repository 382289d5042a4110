"""What analogue parts do to samples. Shapes: (samples,)."""

import math

import numpy as np

from configs.arrays import Samples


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


class Amplifier:
    """It compresses softly towards a power of `saturation`, and turns the phase as it does. Its bias lags a little."""

    LAG_SHARE = 0.2
    TURN_RADIANS = 0.3

    def __init__(self, saturation: float) -> None:
        self._saturation, self._last_drive = saturation, np.zeros(1, np.float32)

    def amplify(self, x: Samples) -> Samples:
        """The next samples. The gain for weak ones is 1."""
        if math.isinf(self._saturation):
            return x
        drives = np.concatenate([self._last_drive, (x.real**2 + x.imag**2) / self._saturation])
        drive, self._last_drive = (1 - self.LAG_SHARE) * drives[1:] + self.LAG_SHARE * drives[:-1], drives[-1:]
        turn, size, gain = (
            self.TURN_RADIANS * drive / (1 + drive),
            1 / np.sqrt(1 + drive),
            np.empty(len(x), np.complex64),
        )
        gain.real, gain.imag = size * np.cos(turn), size * np.sin(turn)
        return np.asarray(x * gain, np.complex64)
