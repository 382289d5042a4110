"""What analogue parts do to samples. Shapes: (samples,)."""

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
