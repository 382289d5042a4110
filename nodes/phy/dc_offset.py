"""A receiver's DC offset, followed from its samples."""

from typing import Any

import numpy as np

from configs.arrays import Samples
from nodes.phy.jit import kernel

MEMORY_SECONDS = 1.0
# A gap that was filled with one value is not quiet. It counts only where there is nothing else.
FILL_WEIGHT = 1e-100


class DcOffset:
    """The mean of blocks of `block` samples over the last one to two seconds, each counting by how quiet it is.

    A plain mean would hold some of a strong signal too. Taking that off would add a spur, well above a weak noise.
    """

    def __init__(self, rate_hz: float, block: int) -> None:
        self._block, self._memory = block, MEMORY_SECONDS * rate_hz
        self._spare = np.zeros(0, np.complex64)
        # For the second before and for this one.
        self._sums, self._weights = np.zeros(2, complex), np.zeros(2)
        self._count = 0

    def follow(self, samples: Samples) -> complex:
        """The offset, once these next samples are counted too. Shape: (any,)."""
        if self._count >= self._memory:
            self._sums[:], self._weights[:], self._count = (self._sums[1], 0), (self._weights[1], 0), 0
        self._count += len(samples)
        held = np.concatenate([self._spare, samples], dtype=np.complex64)
        whole = len(held) // self._block * self._block
        total, weight = _weighted_means(held[:whole].view(np.float32).reshape(-1, 2 * self._block))
        self._sums[1] += total
        self._weights[1] += weight
        self._spare = held[whole:]
        return complex(self._sums.sum() / self._weights.sum()) if self._weights.any() else 0j


@kernel("Tuple((complex128, float64))(float32[:, ::1])")
def _weighted_means(blocks: Any) -> tuple[complex, float]:
    """The sum of each block's mean over its scatter, and that of the weights. Shape: (blocks, I and Q in turn)."""
    total, weights, count = 0j, 0.0, blocks.shape[1] // 2
    for b in range(len(blocks)):
        # From the first sample, so that a block of one value has no scatter at all.
        first_i, first_q = blocks[b, 0], blocks[b, 1]
        i_sum = q_sum = squares = np.float32(0)
        for k in range(count):
            i, q = blocks[b, 2 * k] - first_i, blocks[b, 2 * k + 1] - first_q
            i_sum += i
            q_sum += q
            squares += i * i + q * q
        mean_i, mean_q = i_sum / count, q_sum / count
        scatter = squares / count - mean_i**2 - mean_q**2
        weight = 1 / scatter if scatter > 0 else FILL_WEIGHT
        total += weight * complex(first_i + mean_i, first_q + mean_q)
        weights += weight
    return total, weights
