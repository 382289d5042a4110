"""The law of a column in bounded memory: every value is counted, in bins whose edges are a sample of those values.

Up to MOST_BINS values, each has a bin of its own and nothing is lost. Beyond that, a value is rounded down by about
one part in MOST_BINS of the ranks.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analysis.storage.columns import Array, Column, LazyColumn, lazy
from configs.arrays import Reals

MOST_BINS = 100_000
GOLDEN_RATIO = (1 + math.sqrt(5)) / 2

Counts = NDArray[np.int64]


class Histogram(NamedTuple):
    """`levels` are the lower edges of the bins. Shapes: (bins,)."""

    levels: Reals
    counts: Counts

    @classmethod
    def of(cls, column: Column) -> "Histogram":
        levels = levels_of(column := lazy(column))
        return cls(levels, sum((binned(chunk, levels) for chunk in column.chunks()), np.zeros(len(levels), int)))

    def bins_at(self, ranks: ArrayLike) -> NDArray[np.intp]:
        """Where the values of these ranks are. The least has rank 0."""
        return np.asarray(np.searchsorted(np.cumsum(self.counts), ranks, "right"))

    def quantile(self, shares: ArrayLike) -> Reals:
        """As `np.quantile`, and NaN if there is no value."""
        if not len(self.levels) or np.isnan(self.levels[-1]):
            return np.full(np.shape(shares), np.nan)
        ranks = np.asarray(shares) * (self.counts.sum() - 1)
        below, above = (self.levels[self.bins_at(rounded(ranks))] for rounded in (np.floor, np.ceil))
        return np.asarray(below + (above - below) * (ranks % 1))


def median(column: Column) -> float:
    return float(Histogram.of(column).quantile(0.5))


def levels_of(column: LazyColumn) -> Reals:
    return np.unique(sample_of(column, MOST_BINS))


def sample_of(column: LazyColumn, most: int) -> Array:
    """One value from each of many equal stretches. Its place in the stretch varies, so no period can hide values."""
    count = min(len(column), most)
    edges = np.arange(count + 1) * len(column) // max(count, 1)
    return column.take(edges[:-1] + (np.arange(count) * GOLDEN_RATIO % 1 * np.diff(edges)).astype(int))


def binned(values: Array, levels: Reals) -> Counts:
    """The count in each bin. The first takes all that is below it too."""
    bins = np.searchsorted(levels, np.sort(values), "right")  # It is several times faster for sorted values.
    return np.bincount(np.maximum(bins - 1, 0), minlength=len(levels))
