"""Willie's model of a link that he cannot measure: a Markov chain over its gain, and whether that is rising."""

import functools
from dataclasses import dataclass

import numpy as np

from configs.arrays import Reals
from configs.laws.distribution import Distribution
from configs.laws.doppler import Spectrum, share_below

# The chain's moves are counted on Rayleigh fading with this Doppler shift, in cycles a step, over so many steps.
MODEL_DOPPLER, MODEL_STEPS = 0.001, 1 << 20
# Moves over fewer steps are too rare to count, so slower paces are scaled from these.
LEAST_LAG = 4
# The chance of any move at all, which lets the chain recover from lost slots, and from a room that is not its model.
JUMP = 2e-4
POINTS_IN_A_CELL = 8


def fading_gains(rng: np.random.Generator, count: int, doppler: float, spectrum: Spectrum = "clarke") -> np.ndarray:
    """Complex gains of unit power, with that Doppler shift in cycles a step. Shape: (count,)."""
    frequencies = np.fft.fftfreq(count)
    low, high = (share_below(spectrum, (frequencies + side / count) / doppler) for side in (-0.5, 0.5))
    powers = np.maximum(high - low, 0)
    return np.fft.ifft(np.sqrt(powers / powers.sum()) * np.exp(2j * np.pi * rng.random(count)), norm="forward")


@dataclass(frozen=True)
class GainChain:
    """Its cells part the gain's law at these `shares` of the probability. A state is a direction and a cell."""

    shares: tuple[float, ...]

    @classmethod
    def of(cls, cells: int, cut: float = 0.0) -> "GainChain":
        """The cells narrow towards the deepest fades. One of them ends at the share `cut`, if there is one."""
        shares = -np.expm1(-((2.4 * np.linspace(0, 1, cells + 1)[1:-1] ** 1.4) ** 2))
        if 1e-4 < cut < 1 - 1e-4:
            shares[np.argmin(np.abs(shares - cut))] = cut
        return cls((0.0, *shares.tolist(), 1.0))

    @property
    def stationary(self) -> Reals:
        """Each cell's probability."""
        return np.diff(self.shares)

    def gains(self, law: Distribution) -> Reals:
        """Equally likely gains in each cell. Shape: (cells, POINTS_IN_A_CELL)."""
        within = (np.arange(POINTS_IN_A_CELL) + 0.5) / POINTS_IN_A_CELL
        return law.quantile(np.array(self.shares[:-1])[:, None] + self.stationary[:, None] * within)

    def moves(self, pace: float) -> np.ndarray:
        """The chance of each next state, at a Doppler shift of `pace` cycles a slot. Shape: (states, states)."""
        amplitude, is_rising = _model_fading()
        count = len(self.stationary)
        states = count * is_rising + np.searchsorted(np.sqrt(-np.log1p(-np.array(self.shares[1:-1]))), amplitude)
        lag = max(round(pace / MODEL_DOPPLER), LEAST_LAG)
        pairs = np.bincount(states * 2 * count + np.roll(states, -lag), minlength=4 * count**2).reshape(2 * count, -1)
        anywhere = np.tile(self.stationary, 2) / 2
        counted, share = (pairs + anywhere) / (pairs.sum(1, keepdims=True) + 1), min(pace / MODEL_DOPPLER / lag, 1)
        moves = share * counted + (1 - share) * np.eye(2 * count)
        return np.asarray(moves + JUMP * share * (anywhere - moves), np.float32)


@functools.cache
def _model_fading() -> tuple[np.ndarray, np.ndarray]:
    """It is smooth, so it is drawn at every sixteenth step."""
    coarse = fading_gains(np.random.default_rng(0), MODEL_STEPS // 16, 16 * MODEL_DOPPLER)
    amplitude = np.abs(np.interp(np.arange(MODEL_STEPS) / 16, np.arange(len(coarse)), coarse)).astype(np.float32)
    return amplitude, np.gradient(amplitude) > 0
