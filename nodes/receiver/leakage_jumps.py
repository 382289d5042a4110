"""Finding where a recording's leakage jumps, as it does when a gain switches or samples are dropped."""

import math

import numpy as np

from configs.arrays import Gains
from nodes.receiver.canceller import solve
from nodes.receiver.recorded_leakage import Model

BLOCK = 250
# Each side of a jump has at least the first number of blocks, and the second are compared across it.
LEAST_BLOCKS, NEAR_BLOCKS = 2, 4
# A fit's error grows this much across a jump. Where the leakage drifts, it is about the same on both sides.
LEAST_GROWTH = 3
MOST_JUMPS = 20


def steady_parts(model: Model) -> list[range]:
    """The samples between the jumps, in order. The block around each jump is in none."""
    fits, parts = _Fits(model), list[range]()
    unsplit = [range(len(model.heard) // BLOCK)]
    while unsplit:
        blocks = unsplit.pop()
        if len(parts) + len(unsplit) < MOST_JUMPS and (jump := fits.jump_among(blocks)) is not None:
            unsplit += [range(jump + 1, blocks.stop), range(blocks.start, jump)]
        else:
            parts.append(blocks)
    return [range(model.places[BLOCK * each.start], model.places[BLOCK * each.stop - 1] + 1) for each in parts]


class _Fits:
    """Least squares over any run of blocks."""

    def __init__(self, model: Model) -> None:
        series = np.vstack([model.terms, model.heard])
        blocks = (series[:, first : first + BLOCK] for first in range(0, len(model.heard) - BLOCK + 1, BLOCK))
        self._sums = np.cumsum([np.zeros((len(series),) * 2), *(each.conj() @ each.T for each in blocks)], axis=0)

    def jump_among(self, blocks: range) -> int | None:
        """The block that parts them best, if the fit on one side of it fails on the other."""
        if not (inner := blocks[LEAST_BLOCKS:-LEAST_BLOCKS]):
            return None
        jump = min(inner, key=lambda k: self._cost(range(blocks.start, k)) + self._cost(range(k + 1, blocks.stop)))
        before, after = range(blocks.start, jump), range(jump + 1, blocks.stop)
        last, first = before[-NEAR_BLOCKS:], after[:NEAR_BLOCKS]
        growth = max(self._growth(before, last, first), self._growth(after, first, last))
        return jump if growth > LEAST_GROWTH else None

    def _growth(self, fitted: range, inside: range, outside: range) -> float:
        """By medians, because distortion leaves much more in the blocks that hold a peak."""
        weights = self._weights(fitted)
        near, far = (np.median([self._error(weights, range(k, k + 1)) for k in each]) for each in (inside, outside))
        return float(far / near) * self._share_left(fitted) ** 2  # A fit flatters the samples that it was made on.

    def _cost(self, blocks: range) -> float:
        """Minus the log likelihood, with a noise of its own."""
        noise = self._error(self._weights(blocks), blocks) / len(blocks) / self._share_left(blocks)
        return len(blocks) * math.log(noise)

    def _share_left(self, blocks: range) -> float:
        """Each term swallows one sample's worth of noise."""
        return 1 - len(self._sums[0]) / (BLOCK * len(blocks))

    def _weights(self, blocks: range) -> Gains:
        gram = self._sums[blocks.stop] - self._sums[blocks.start]
        return np.append(-solve(gram[:-1, :-1], gram[:-1, -1]), 1)

    def _error(self, weights: Gains, blocks: range) -> float:
        gram = self._sums[blocks.stop] - self._sums[blocks.start]
        return max(float(np.vdot(weights, gram @ weights).real), 1e-12 * gram[-1, -1].real, 1e-300)
