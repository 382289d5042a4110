"""The public pattern of a sender's beacons."""

import numpy as np

from configs.arrays import Samples
from configs.geometry import BEACON
from nodes.phy.rng import CounterRng


def beacon_pattern(sender: str) -> Samples:
    """Its first SYNC symbols are sent as they are, and the rest turn the payload. Shape: (BEACON,)."""
    phases = CounterRng("public", f"beacon of {sender}").uniform(np.zeros(1, np.int64), BEACON)[0]
    return np.asarray(np.exp(2j * np.pi * phases), np.complex64)
