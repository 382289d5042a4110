"""Intervals for slots that are alike, as in a room that moves slowly. All of it comes from the slots themselves.

An estimate's error is, to first order, the sum of one term for each slot: its influence. The variance of that sum is
taken from long blocks of slots, and set against what independent slots would give. The ratio is the design effect.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from analysis.metrics.intervals import Z
from analysis.storage.columns import Column, LazyColumn, slices, slices_by_block
from analysis.storage.spool import spooled
from configs.arrays import Reals

# A block lasts at least this many coherence times.
BLOCK_COHERENCES = 10
LEAST_BLOCKS, MOST_BLOCKS = 8, 20
# The chance of finding correlation in the outcomes of independent slots.
FALSE_ALARM = 1e-3
# Gains that vary by less than this share of their mean stand still.
STILL = 0.1


@dataclass(frozen=True)
class Correlation:
    """`coherence` is the number of slots in which the gains half forget themselves, or 0 if they are independent."""

    coherence: float = 0.0

    @classmethod
    def of(cls, rows: Mapping[str, Column], must_fade: bool) -> "Correlation":
        """From the nodes' estimates of the gains. If they `must_fade` and do not, the run lies within one fade."""
        return (
            cls.of_gains([rows[name] for name in ("g_ab_est", "g_bw_est") if name in rows], must_fade)
            if rows
            else cls()
        )

    @classmethod
    def of_gains(cls, gains: Sequence[Column], must_fade: bool) -> "Correlation":
        """The same from any power gains. Shapes: (slots,)."""
        if len(gains[0]) < 2:
            return cls()
        moving = [gain for gain in map(spooled, gains) if gain.std() > STILL * gain.mean()]
        if must_fade and not moving:
            return cls(len(gains[0]))
        return cls(max((_coherence(gain**0.5) for gain in moving), default=0.0))

    @property
    def least_slots(self) -> int:
        """The fewest slots from which an interval can be given."""
        return math.ceil(LEAST_BLOCKS * BLOCK_COHERENCES * self.coherence)

    def block_edges(self, count: int) -> list[int]:
        """Where the blocks of this many slots begin, and where the last one ends."""
        blocks = min(max(int(count / (BLOCK_COHERENCES * max(self.coherence, 1))), 1), MOST_BLOCKS)
        return [block * count // blocks for block in range(blocks + 1)]

    def design_effect(self, influence: Column) -> float:
        """How many of these slots are worth one independent slot: 1 or more, and infinite if there are too few."""
        return self.design_effect_of(*self._sums(influence), len(influence))

    def design_effect_of(self, sums: Reals, plain: float, count: int) -> float:
        """The same from the influence's sum over each block, and the sum of its squares over all `count` slots."""
        if count < self.least_slots:
            return math.inf
        if not plain:  # Nothing has happened, and what is yet to happen may last a whole fade.
            return max(self.coherence, 1.0)
        if (blocks := len(sums)) < 2:
            return 1.0
        ratio = blocks * float(sums.var(ddof=1)) / plain
        if not self.coherence and special.chdtrc(blocks - 1, (blocks - 1) * ratio) > FALSE_ALARM:
            return 1.0
        # Under Clarke's model the correlation of powers falls only as 1 / lag. So the variance goes on growing, as the
        # logarithm of the length, from a block to the whole run.
        fades = 6 * count / max(self.coherence, 1)
        growth = math.log(fades) / math.log(fades / blocks)
        return (1 + max(ratio - 1, 0) * growth) * float(special.stdtrit(blocks - 1, 0.975) / Z) ** 2

    def reach(self, influence: Column) -> float:
        """Half the width of the interval of an estimate with this influence. Infinite if there are too few slots."""
        sums, plain = self._sums(influence)
        effect = self.design_effect_of(sums, plain, len(influence))
        return math.inf if math.isinf(effect) else Z * math.sqrt(effect * plain)

    def _sums(self, influence: Column) -> tuple[Reals, float]:
        edges = self.block_edges(len(influence))
        sums, plain = np.zeros(len(edges) - 1), 0.0
        for block, part in slices_by_block(edges):
            values = influence[part]
            sums[block] += values.sum()
            plain += float(values @ values)
        return sums, plain


def _coherence(series: LazyColumn) -> float:
    centred, count = spooled(series - series.mean()), len(series)

    def covariance(lag: int) -> float:
        later = centred.window(lag, count)
        return sum(float(later[part] @ centred[part]) for part in slices(0, count - lag))

    variance = covariance(0)

    def correlation(lag: int) -> float:
        return covariance(lag) / variance

    # A fast channel's correlation can pass through zero at the very first lag.
    peak = max(map(correlation, range(1, min(5, count))))
    if peak < 4 / math.sqrt(count):
        return 0.0
    lag = 1
    while lag < count - 1 and correlation(lag) > peak / 2:
        lag = min(math.ceil(1.1 * lag), count - 1)
    return float(lag)
