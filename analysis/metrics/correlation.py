"""Intervals for slots that are alike, as in a room that moves slowly. All of it comes from the slots themselves.

An estimate's error is, to first order, the sum of one term for each slot: its influence. The variance of that sum is
taken from long blocks of slots, and set against what independent slots would give. The ratio is the design effect.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from analysis.metrics.intervals import Estimate, Z, total, wilson
from configs.arrays import Flags, Reals, Table

# A block lasts at least this many coherence times.
BLOCK_COHERENCES = 10
LEAST_BLOCKS, MOST_BLOCKS = 8, 20
# The chance of finding correlation in the outcomes of independent slots.
FALSE_ALARM = 1e-3
# Gains that vary by less than this share of their mean stand still.
STILL = 0.1

Event = tuple[Flags, Flags]  # The slots that are hits, and those that are trials.


@dataclass(frozen=True)
class Correlation:
    """`coherence` is the number of slots in which the gains half forget themselves, or 0 if they are independent."""

    coherence: float = 0.0

    @classmethod
    def of(cls, rows: Table, must_fade: bool) -> "Correlation":
        """From the nodes' estimates of the gains. If they `must_fade` and do not, the run lies within one fade."""
        return (
            cls.of_gains([rows[name] for name in ("g_ab_est", "g_bw_est") if name in rows], must_fade)
            if rows
            else cls()
        )

    @classmethod
    def of_gains(cls, gains: list[Reals], must_fade: bool) -> "Correlation":
        """The same from any power gains. Shapes: (slots,)."""
        if len(gains[0]) < 2:
            return cls()
        moving = [gain for gain in gains if gain.std() > STILL * gain.mean()]
        if must_fade and not moving:
            return cls(len(gains[0]))
        return cls(max((_coherence(np.sqrt(gain)) for gain in moving), default=0.0))

    @property
    def least_slots(self) -> int:
        """The fewest slots from which an interval can be given."""
        return math.ceil(LEAST_BLOCKS * BLOCK_COHERENCES * self.coherence)

    def design_effect(self, influence: Reals) -> float:
        """How many of these slots are worth one independent slot: 1 or more, and infinite if there are too few."""
        count, plain = len(influence), float(influence @ influence)
        if count < self.least_slots:
            return math.inf
        if not plain:  # Nothing has happened, and what is yet to happen may last a whole fade.
            return max(self.coherence, 1.0)
        blocks = min(int(count / (BLOCK_COHERENCES * max(self.coherence, 1))), MOST_BLOCKS)
        if blocks < 2:
            return 1.0
        sums = np.add.reduceat(influence, np.arange(blocks) * count // blocks)
        ratio = blocks * float(sums.var(ddof=1)) / plain
        if not self.coherence and special.chdtrc(blocks - 1, (blocks - 1) * ratio) > FALSE_ALARM:
            return 1.0
        # Under Clarke's model the correlation of powers falls only as 1 / lag. So the variance goes on growing, as the
        # logarithm of the length, from a block to the whole run.
        fades = 6 * count / max(self.coherence, 1)
        growth = math.log(fades) / math.log(fades / blocks)
        return (1 + max(ratio - 1, 0) * growth) * float(special.stdtrit(blocks - 1, 0.975) / Z) ** 2

    def reach(self, influence: Reals) -> float:
        """Half the width of the interval of an estimate with this influence. Infinite if there are too few slots."""
        effect = self.design_effect(influence)
        return math.inf if math.isinf(effect) else Z * math.sqrt(effect * float(influence @ influence))

    def share(self, hits: Flags, trials: Flags) -> Estimate:
        """The share of `trials` that are `hits`. Shapes: (slots,)."""
        return wilson(int(hits.sum()), int(trials.sum()), self.design_effect(influence_of(hits, trials)))

    def sum_of_shares(self, first: Event, second: Event) -> Estimate:
        """As `share`, for the sum of two that have no trial in common, such as α + β."""
        effect = self.design_effect(influence_of(*first) + influence_of(*second))
        if math.isinf(effect) and first[1].any() and second[1].any():
            return Estimate(sum(float(hits.sum() / trials.sum()) for hits, trials in (first, second)), 0.0, 2.0)
        return total(*(wilson(int(hits.sum()), int(trials.sum()), effect) for hits, trials in (first, second)))


def influence_of(hits: Flags, trials: Flags) -> Reals:
    """What each slot adds to the error of a share. Shapes: (slots,)."""
    count = max(int(np.count_nonzero(trials)), 1)
    return np.asarray((hits - trials * (np.count_nonzero(hits) / count)) / count)


def _coherence(series: Reals) -> float:
    centred, count = series - series.mean(), len(series)

    def correlation(lag: int) -> float:
        return float(centred[lag:] @ centred[:-lag] / (centred @ centred))

    # A fast channel's correlation can pass through zero at the very first lag.
    peak = max(map(correlation, range(1, min(5, count))))
    if peak < 4 / math.sqrt(count):
        return 0.0
    lag = 1
    while lag < count - 1 and correlation(lag) > peak / 2:
        lag = min(math.ceil(1.1 * lag), count - 1)
    return float(lag)
