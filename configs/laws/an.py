"""Laws for the power of Bob's artificial noise, or a jammer's, as a share of its maximum."""

import functools
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from configs.arrays import Reals
from configs.laws.curve import MOST_ODDS, Curve

Pieces = tuple[tuple[float, float, float], ...]

# The most that any probability may be off where a user's law is taken as uniform pieces.
PIECES_TOLERANCE = 5e-4
# In a smooth law, no two neighbouring pieces differ by more than this share of the greatest density.
SMOOTH_STEP, SMOOTH_POINTS = 0.25, 2000


@dataclass(frozen=True)
class SmoothLaw:
    """The share of the slots `below` each of many `levels`."""

    levels: tuple[float, ...]
    below: tuple[float, ...]

    def density(self, at: Reals) -> Reals:
        """At any levels, in straight lines between those of the table."""
        return np.asarray(np.interp(at, *self._densities, left=0, right=0))

    def share_below(self, at: Reals) -> Reals:
        return np.asarray(np.interp(at, self.levels, self.below, left=0, right=1))

    @cached_property
    def _densities(self) -> tuple[Reals, Reals]:
        levels = np.array(self.levels)
        return levels, np.gradient(self.below, levels)


@dataclass(frozen=True)
class PiecewiseUniform:
    """Uniform pieces, each `(low, high, probability)`. A piece of no width is one level."""

    pieces: Pieces
    smooth = None

    @classmethod
    def of(cls, lows: ArrayLike, highs: ArrayLike, weights: ArrayLike) -> "PiecewiseUniform":
        """From each piece's ends and its weight, which broadcast together. The weights need not sum to 1."""
        low, high, weight = np.broadcast_arrays(*(np.array(part, float, ndmin=1) for part in (lows, highs, weights)))
        return cls(tuple(zip(low.tolist(), high.tolist(), (weight / weight.sum()).tolist(), strict=True)))

    @property
    def at_top(self) -> float:
        """The probability of exactly `pb_max`."""
        return sum(share for low, _, share in self.pieces if low == 1)

    def quantile(self, u: Reals) -> Reals:
        """From uniform draws to Pb / pb_max."""
        low, high, share = np.array(self.pieces).T
        starts = np.cumsum(share) - share
        k = np.searchsorted(starts[1:], u) if len(share) > 1 else 0
        return np.asarray(low[k] + (high - low)[k] * (u - starts[k]) / share[k])


@dataclass(frozen=True)
class TabulatedLaw:
    """Bob draws from its whole table. Willie and the theory take it as a few uniform `pieces`, or as `smooth`."""

    curve: Curve

    @property
    def at_top(self) -> float:
        return PiecewiseUniform(self.pieces).at_top

    def quantile(self, u: Reals) -> Reals:
        return self.curve.quantile(u)

    @cached_property
    def smooth(self) -> SmoothLaw | None:
        """If its density has no step. The steps between its pieces would seem to give a weak Alice away."""
        low, high, share = np.array(self.pieces).T
        if np.any(high <= low) or np.any(low[1:] > high[:-1]):
            return None
        density = share / (high - low)
        if np.abs(np.diff(density, prepend=0, append=0)).max() > SMOOTH_STEP * density.max():
            return None
        odds = np.geomspace(1 / MOST_ODDS, MOST_ODDS, SMOOTH_POINTS)
        levels, first = np.unique(np.maximum.accumulate(self.curve(odds)), return_index=True)
        return SmoothLaw(tuple(levels.tolist()), tuple((odds / (1 + odds))[first].tolist()))

    @cached_property
    def pieces(self) -> Pieces:
        odds, level = self.curve.points
        u, level = odds / (1 + odds), np.maximum.accumulate(level)
        found, spans = [], [(0, len(u) - 1)]
        while spans:
            first, last = spans.pop()
            inside, low, high = slice(first, last + 1), level[first], level[last]
            on_line = np.interp(level[inside], [low, high], [u[first], u[last]])
            error = np.abs(u[inside] - on_line)
            if high > low and error[1:-1].max(initial=0) > PIECES_TOLERANCE:
                split = first + 1 + int(np.argmax(error[1:-1]))
                spans += [(split, last), (first, split)]
            elif u[last] - u[first] > 1e-12:  # Or it is a jump.
                found.append((low, high, u[last] - u[first]))
        return PiecewiseUniform.of(*np.transpose(found)).pieces


@dataclass(frozen=True)
class RaisedLaw:
    """A law that is squeezed into the range from `least` to 1."""

    law: PiecewiseUniform | TabulatedLaw
    least: float

    @property
    def at_top(self) -> float:
        return self.law.at_top

    def quantile(self, u: Reals) -> Reals:
        return self._raised(self.law.quantile(u))

    @cached_property
    def smooth(self) -> SmoothLaw | None:
        own = self.law.smooth
        return own and SmoothLaw(tuple(self._raised(own.levels).tolist()), own.below)

    @cached_property
    def pieces(self) -> Pieces:
        low, high, share = np.array(self.law.pieces).T
        return PiecewiseUniform.of(self._raised(low), self._raised(high), share).pieces

    def _raised(self, levels: ArrayLike) -> Reals:
        return np.asarray(1 - (1 - self.least) * (1 - np.asarray(levels)))


AnLaw = PiecewiseUniform | TabulatedLaw | RaisedLaw
NO_AN = "none"


def share_below(law: Pieces, levels: Reals) -> Reals:
    """The distribution function of some uniform pieces."""
    return np.asarray(sum(share * np.clip((levels - low) / max(high - low, 1e-300), 0, 1) for low, high, share in law))


def _raised_cosine() -> TabulatedLaw:
    """The density 1 − cos 2πu, which has no edge for Alice to move."""
    lower = np.union1d(np.geomspace(5e-4, 0.05, 500), np.linspace(0.05, 0.5, 900))
    below = lower - np.sin(2 * np.pi * lower) / (2 * np.pi)
    odds = below / (1 - below)
    levels, odds = np.append(lower, 1 - lower[-2::-1]), np.append(odds, 1 / odds[-2::-1])
    return TabulatedLaw(Curve(tuple(odds.tolist()), tuple(levels.tolist())))


@functools.cache
def gamma_law(terms: int) -> TabulatedLaw:
    """The mean of so many exponential powers, with the uniform law's mean of ½. It passes 1 now and then."""
    from scipy import special

    odds = np.geomspace(1e-7, 1e7, 1500)
    levels = special.gammaincinv(terms, odds / (1 + odds)) / (2 * terms)
    return TabulatedLaw(Curve(tuple(odds.tolist()), tuple(levels.tolist())))


_EVEN = np.linspace(0, 1, 17)
_DECIBELS = 10 ** (np.arange(-20, 1) / 10)

AN_LAWS: dict[str, PiecewiseUniform | TabulatedLaw] = {
    "uniform": PiecewiseUniform.of(0, 1, 1),
    "constant": PiecewiseUniform.of(1, 1, 1),
    "on-off": PiecewiseUniform.of([0, 1], [0, 1], 1),
    "rising": PiecewiseUniform.of(_EVEN[:-1], _EVEN[1:], np.diff(_EVEN**2)),
    "falling": PiecewiseUniform.of(_EVEN[:-1], _EVEN[1:], np.diff(_EVEN**2)[::-1]),
    "raised-cosine": _raised_cosine(),
    "log-uniform": PiecewiseUniform.of(_DECIBELS[:-1], _DECIBELS[1:], 1),
    # The uniform law, rounded up to what a gain control in steps of 1 dB can give.
    "db-steps": PiecewiseUniform.of(_DECIBELS, _DECIBELS, np.diff(_DECIBELS, prepend=0)),
    NO_AN: PiecewiseUniform.of(0, 0, 1),
}
