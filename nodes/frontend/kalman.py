"""A Kalman filter for a value and its first one or two derivatives, against a count of frames."""

import numpy as np

from configs.arrays import Reals
from nodes.phy.jit import helper, kernel


class Track:
    """`spread` is the standard deviation of the first `state`, and `wander` that of its change in a frame."""

    def __init__(self, state: list[float], spread: list[float], wander: list[float]) -> None:
        self.state, self.covariance = np.array(state, float), np.diag(np.square(spread))
        self._process_noise = np.square(wander)

    @property
    def variance(self) -> float:
        """Of the value."""
        return float(self.covariance.item(0))

    def ahead(self, frames: int) -> list[float]:
        """The state as it should be, this many frames on."""
        state: list[float] = self.state.tolist()
        if frames:
            change = state[2] if len(state) > 2 else 0.0
            state[0] += frames * state[1] + frames**2 / 2 * change
            state[1] += frames * change
        return state

    def correct(self, error: float, variance: float) -> None:
        """Take a reading that lay this far from the value."""
        _correct(self.state, self.covariance, error, variance)

    def advance(self) -> None:
        _advance(self.state, self.covariance, self._process_noise)


@helper
def _transform(covariance: Reals, matrix: Reals) -> None:
    """`covariance = matrix @ covariance @ matrix.T`. numba's own product would load BLAS."""
    before, size = covariance.copy(), len(covariance)
    for i in range(size):
        for j in range(size):
            covariance[i, j] = 0
            for k in range(size):
                for m in range(size):
                    covariance[i, j] += matrix[i, k] * before[k, m] * matrix[j, m]


@kernel("void(float64[::1], float64[:, ::1], float64, float64)")
def _correct(state: Reals, covariance: Reals, error: float, variance: float) -> None:
    # Joseph's form, in which rounding cannot make a variance negative.
    size = len(state)
    gain, kept = np.empty(size), np.zeros((size, size))
    for i in range(size):
        gain[i] = covariance[0, i] / (covariance[0, 0] + variance)
        state[i] += gain[i] * error
        kept[i, i] = 1
        kept[i, 0] -= gain[i]
    _transform(covariance, kept)
    for i in range(size):
        for j in range(size):
            covariance[i, j] += variance * gain[i] * gain[j]


@kernel("void(float64[::1], float64[:, ::1], float64[::1])")
def _advance(state: Reals, covariance: Reals, process_noise: Reals) -> None:
    size = len(state)
    step = np.zeros((size, size))
    for i in range(size):
        step[i, i] = 1
        for j in range(i + 1, size):
            step[i, j] = 1 / (j - i)  # Taylor's series, as far as the second derivative.
            state[i] += step[i, j] * state[j]
    _transform(covariance, step)
    for i in range(size):
        covariance[i, i] += process_noise[i]
