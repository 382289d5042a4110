"""Fading as a sum of equal rays. Under Clarke's model, gains τ apart correlate as J₀(2π τ times the Doppler shift)."""

import functools
import math
from typing import NamedTuple

import numpy as np

from configs.arrays import Gains, Reals
from configs.laws.doppler import Spectrum, fastest_shift, shift_above
from nodes.phy.interpolation import interpolate

# A straight line between two gains cuts the corner. With this many to a turn of the fastest ray, that loses 0.05%.
KNOTS_IN_A_TURN = 80
KNOTS_AT_ONCE = 128
RANDOM_RAYS = 1024


class Rays(NamedTuple):
    """Independent gains of unit mean power. Shapes: `phases` (gains, rays) in turns, `shifts` the same or (rays,)."""

    shifts: Reals
    phases: Reals

    @classmethod
    def spread(cls, u: Reals, doppler: float) -> "Rays":
        """One from each equal arc, so that a run soon meets the whole law. Shape of u: (2, gains, rays)."""
        jitter, phases = u
        return cls(doppler * np.cos(np.pi * (np.arange(u.shape[2]) + jitter) / u.shape[2]), phases)

    @classmethod
    def scattered(cls, rng: np.random.Generator, count: int, spectrum: Spectrum = "clarke") -> "Rays":
        """From random directions, for a room: spread ones would give it a time average that is too good."""
        return cls(shift_above(spectrum, rng.random(RANDOM_RAYS)), rng.random((count, RANDOM_RAYS)))

    def at(self, times: Reals) -> Gains:
        """Shape: (times,) to (times, gains)."""
        angle = (2 * np.pi * ((times[:, None, None] * self.shifts + self.phases) % 1)).astype(np.float32)
        return np.asarray((np.cos(angle).sum(-1, float) + 1j * np.sin(angle).sum(-1, float)) / np.sqrt(angle.shape[-1]))


class Scatterers:
    """`Rays.scattered`, quick enough for a stream: they are summed only at evenly spaced knots."""

    def __init__(self, rng: np.random.Generator, count: int, spectrum: Spectrum = "clarke") -> None:
        self.rays = Rays.scattered(rng, count, spectrum)
        # The fastest rays of a long tail are too weak to need as many.
        self._per_period = KNOTS_IN_A_TURN * max(fastest_shift(spectrum) / 4, 1)
        self._shifts = self.rays.shifts / self._per_period  # In cycles from one knot to the next.
        self._starts = np.exp(2j * np.pi * self.rays.phases) / math.sqrt(RANDOM_RAYS)
        self._turns = np.exp(2j * np.pi * np.outer(self._shifts, np.arange(KNOTS_AT_ONCE))).astype(np.complex64)
        self._knots = functools.lru_cache(64)(self._make_knots)
        self._joined = functools.lru_cache(4)(self._join_knots)

    def at(self, index: int, periods: Reals) -> Gains:
        """One gain at rising times, which count periods of `doppler_hz`. Shape: as `periods`."""
        first = int(periods.item(0) * self._per_period // KNOTS_AT_ONCE)
        last = int((periods.item(-1) * self._per_period + 1) // KNOTS_AT_ONCE)
        return np.asarray(
            interpolate(self._joined(first, last)[index], periods, self._per_period, -first * KNOTS_AT_ONCE)
        )

    def _join_knots(self, first: int, last: int) -> Gains:
        return np.concatenate([self._knots(stretch) for stretch in range(first, last + 1)], axis=1)

    def _make_knots(self, stretch: int) -> Gains:
        rays = self._starts * np.exp(2j * np.pi * (self._shifts * stretch * KNOTS_AT_ONCE % 1))
        return np.asarray(rays.astype(np.complex64) @ self._turns, complex)
