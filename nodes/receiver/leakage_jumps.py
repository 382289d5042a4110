"""Finding where a recording's leakage jumps, as it does when a gain switches or samples are dropped."""

import math

import numpy as np

from configs.arrays import Gains, Reals
from nodes.receiver.canceller import solve
from nodes.receiver.recorded_leakage import Model

BLOCK = 250
# Each side of a jump has at least the first number of blocks, and the second are compared across it.
LEAST_BLOCKS, NEAR_BLOCKS = 2, 4
# A fit's error grows this much across a jump. Where the leakage drifts, it is about the same on both sides.
LEAST_GROWTH = 3
# A step of the gain is this many times its median step. Phase noise makes one in 10^10 so great.
LEAST_STEP = 10
# With less of the copy than this, it is lost, as it is after a long gap. No fit holds there.
LOST_GAIN = 0.5
# A fit that explains less than this share of the power has no leakage to lose.
LEAST_COPY = 0.3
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
        steps = np.concatenate([self._gain_steps(self._weights(side), side) for side in (before, after)])
        usual_step = float(np.median(steps)) if len(steps) else math.inf
        sides = ((before, last, first), (after, first, last))
        return jump if any(self._fails_at_once(*side, jump, usual_step) for side in sides) else None

    def _fails_at_once(self, fitted: range, inside: range, outside: range, jump: int, usual_step: float) -> bool:
        """Whether the fit on one side fails just across `jump`, and neither noise nor phase noise explains that."""
        weights = self._weights(fitted)
        heard = self._gram(fitted)[-1, -1].real
        if self._error(weights, fitted) / self._share_left(fitted) > (1 - LEAST_COPY) * heard:
            return False
        near, far = self._median_error(weights, inside), self._median_error(weights, outside)
        if np.median([abs(self._gain(weights, k)) for k in outside]) < LOST_GAIN:
            return far > LEAST_GROWTH * near
        noise = self._median_error(self._weights(outside), outside) / self._share_left(outside)
        limit = LEAST_GROWTH * max(near / self._share_left(fitted) ** 2, noise)  # A fit flatters its own samples.
        if far <= limit:
            return False
        tracked = [self._error(self._scaled(weights, k), range(k, k + 1)) for k in outside]
        step = self._gain_steps(weights, range(jump - 1, jump + 2))[0]
        return bool(np.median(tracked) > limit or step > LEAST_STEP * usual_step)

    def _median_error(self, weights: Gains, blocks: range) -> float:
        """Distortion leaves much more in the blocks that hold a peak."""
        return float(np.median([self._error(weights, range(k, k + 1)) for k in blocks]))

    def _gain(self, weights: Gains, block: int) -> complex:
        """Of what was heard in a block, over the copy that these weights make."""
        gram, taps = self._gram(range(block, block + 1)), -weights[:-1]
        return complex(np.vdot(taps, gram[:-1, -1]) / max(np.vdot(taps, gram[:-1, :-1] @ taps).real, 1e-300))

    def _scaled(self, weights: Gains, block: int) -> Gains:
        return np.append(self._gain(weights, block) * weights[:-1], 1)

    def _gain_steps(self, weights: Gains, blocks: range) -> Reals:
        """Across each inner block."""
        gains = np.array([self._gain(weights, k) for k in blocks])
        return np.asarray(np.abs(gains[2:] - gains[:-2]))

    def _cost(self, blocks: range) -> float:
        """Minus the log likelihood, with a noise of its own."""
        noise = self._error(self._weights(blocks), blocks) / len(blocks) / self._share_left(blocks)
        return len(blocks) * math.log(noise)

    def _share_left(self, blocks: range) -> float:
        """Each term swallows one sample's worth of noise."""
        return 1 - len(self._sums[0]) / (BLOCK * len(blocks))

    def _gram(self, blocks: range) -> np.ndarray:
        return np.asarray(self._sums[blocks.stop] - self._sums[blocks.start])

    def _weights(self, blocks: range) -> Gains:
        gram = self._gram(blocks)
        return np.append(-solve(gram[:-1, :-1], gram[:-1, -1]), 1)

    def _error(self, weights: Gains, blocks: range) -> float:
        gram = self._gram(blocks)
        return max(float(np.vdot(weights, gram @ weights).real), 1e-12 * gram[-1, -1].real, 1e-300)
