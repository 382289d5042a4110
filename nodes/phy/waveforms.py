"""Keyed traffic at unit power. Bob holds the same key, and so can make the same symbols. Shapes: (slots, n)."""

import numpy as np

from configs.arrays import Samples, Slots
from nodes.phy.rng import Rng

QPSK: Samples = np.exp(0.25j * np.pi * np.array([1, 3, 5, 7])).astype(np.complex64)


def gaussian(stream: Rng, slots: Slots, n: int) -> Samples:
    """It looks like the AN."""
    return stream.gaussian(slots, n)


def plain_qpsk(stream: Rng, slots: Slots, n: int) -> Samples:
    """A leak: it does not."""
    return np.asarray(QPSK[stream.octets(slots, n) & 3])


TRAFFIC = {"gaussian": gaussian, "plain-qpsk": plain_qpsk}
