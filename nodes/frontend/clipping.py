"""Samples at the ends of a converter's range. Shapes: (samples,)."""

import math
from typing import Any

import numpy as np

from configs.arrays import Samples
from nodes.phy.jit import kernel


def count_clipped(x: Samples, limit: float) -> int:
    """How many values of I and of Q reach the limit."""
    return 0 if math.isinf(limit) else _count_clipped(x.view(np.float32), limit)


def clip(x: Samples, limit: float) -> Samples:
    """A copy, with I and Q each held within the limit."""
    return x.view(np.float32).clip(-limit, limit).view(np.complex64)


@kernel("int64(float32[::1], float32)")
def _count_clipped(rails: Any, limit: float) -> int:
    count = 0
    for i in range(len(rails)):
        count += abs(rails[i]) >= limit
    return count
