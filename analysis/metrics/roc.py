"""A warden's errors at every threshold, from one pass through his scores."""

from typing import NamedTuple

import numpy as np

from analysis.metrics.histogram import Counts, Histogram, binned, levels_of
from analysis.storage.columns import Column, lazy, slices_by_block
from configs.arrays import Reals

FOLDS = 4
THRESHOLDS = 4000


class Roc(NamedTuple):
    """Thresholds from the highest down, with the shares of silent and of sent slots that reach each."""

    thresholds: Reals
    false: Reals
    true: Reals

    @property
    def best(self) -> int:
        """The place of the threshold with the least xi."""
        return int(np.argmax(self.true - self.false))

    @property
    def best_threshold(self) -> float:
        """Halfway from that one to the next score down, which matters where a gap parts the two kinds of slot."""
        return float(self.thresholds[self.best : self.best + 2].mean())


class ScoreCounts:
    """The histogram of a score in each fold, over the silent slots and over Alice's. Shapes: (slots,)."""

    def __init__(self, score: Column, sent: Column) -> None:
        self.levels = levels_of(lazy(score))
        self._counts = np.zeros((FOLDS, 2, len(self.levels)), np.int32)
        for fold, part in slices_by_block(fold_edges(len(sent))):
            values, hers = score[part], sent[part]
            self._counts[fold, 0] += binned(values.compress(~hers), self.levels)
            self._counts[fold, 1] += binned(values.compress(hers), self.levels)

    def by_kind(self, without_fold: int | None = None) -> Counts:
        """The silent slots in each bin, and Alice's. Shape: (2, bins)."""
        counts: Counts = self._counts.sum(0)
        return counts if without_fold is None else counts - self._counts[without_fold]

    def roc(self, without_fold: int | None = None) -> Roc:
        counts = self.by_kind(without_fold)
        slots = int(counts.sum())
        ranks = np.linspace(slots - 1, 0, min(slots, THRESHOLDS)).round()
        bins = Histogram(self.levels, counts.sum(0)).bins_at(ranks)
        false, true = (
            1 - np.append(kind.sum(), (np.cumsum(kind) - kind)[bins]) / max(kind.sum(), 1) for kind in counts
        )
        return Roc(np.append(np.inf, self.levels[bins]), false, true)


def roc(score: Column, sent: Column) -> Roc:
    return ScoreCounts(score, sent).roc()


def fold_edges(slots: int) -> list[int]:
    """Folds are unbroken stretches, because neighbouring slots may be alike."""
    return [-(-fold * slots // FOLDS) for fold in range(FOLDS + 1)]
