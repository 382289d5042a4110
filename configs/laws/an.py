"""Laws for the power of Bob's artificial noise, as a share of `pb_max`."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from configs.arrays import Reals
from configs.laws.curve import Curve

Pieces = tuple[tuple[float, float, float], ...]

# The most that any probability may be off where a user's law is taken as uniform pieces.
PIECES_TOLERANCE = 5e-4


@dataclass(frozen=True)
class PiecewiseUniform:
    """Uniform pieces, each `(low, high, probability)`. A piece of no width is one level."""

    pieces: Pieces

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
    """A user's law. Bob draws from its whole table. Willie and the theory take it as a few uniform `pieces`."""

    curve: Curve

    @property
    def at_top(self) -> float:
        return PiecewiseUniform(self.pieces).at_top

    def quantile(self, u: Reals) -> Reals:
        return self.curve.quantile(u)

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


AnLaw = PiecewiseUniform | TabulatedLaw

_EVEN = np.linspace(0, 1, 17)
_DECIBELS = 10 ** (np.arange(-20, 1) / 10)

AN_LAWS = {
    "uniform": PiecewiseUniform.of(0, 1, 1),
    "constant": PiecewiseUniform.of(1, 1, 1),
    "on-off": PiecewiseUniform.of([0, 1], [0, 1], 1),
    "rising": PiecewiseUniform.of(_EVEN[:-1], _EVEN[1:], np.diff(_EVEN**2)),
    "falling": PiecewiseUniform.of(_EVEN[:-1], _EVEN[1:], np.diff(_EVEN**2)[::-1]),
    "log-uniform": PiecewiseUniform.of(_DECIBELS[:-1], _DECIBELS[1:], 1),
    # The uniform law, rounded up to what a gain control in steps of 1 dB can give.
    "db-steps": PiecewiseUniform.of(_DECIBELS, _DECIBELS, np.diff(_DECIBELS, prepend=0)),
}
