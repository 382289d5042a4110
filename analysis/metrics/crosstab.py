"""Slots counted by their outcome, block by block. One pass gives any share of them, with its interval."""

import math
from collections.abc import Mapping

import numpy as np

from analysis.metrics.correlation import Correlation
from analysis.metrics.intervals import Estimate, total, wilson
from analysis.storage.columns import Column, slices_by_block
from configs.arrays import Flags, Reals, Table

Event = tuple[Flags, Flags]  # The cells that are hits, and those that are trials.


class Crosstab:
    """A contingency table. Each column holds flags, or else whole numbers below its entry in `sizes`.

    `cells` is a small table with a row for each outcome that a slot can have. Hits and trials are flags over those.
    """

    def __init__(
        self, columns: Mapping[str, Column], correlation: Correlation, sizes: Mapping[str, int] | None = None
    ) -> None:
        sizes, self._correlation = sizes or {}, correlation
        shape = [sizes.get(name, 2) for name in columns]
        outcomes = zip(columns, np.indices(shape).reshape(len(shape), -1), strict=True)
        self.cells: Table = {name: values if name in sizes else values.astype(bool) for name, values in outcomes}
        edges = correlation.block_edges(len(next(iter(columns.values()))))
        self._by_block = np.zeros((len(edges) - 1, math.prod(shape)), int)
        for block, part in slices_by_block(edges):
            cell = np.zeros(part.stop - part.start, np.intp)
            for column, size in zip(columns.values(), shape, strict=True):
                cell *= size
                cell += column[part]
            self._by_block[block] += np.bincount(cell, minlength=math.prod(shape))
        self._slots = self._by_block.sum(0)

    def count(self, cells: Flags) -> int:
        """The slots in these cells."""
        return int(self._slots @ cells)

    def fraction(self, hits: Flags, trials: Flags) -> float:
        """0 if there are no trials."""
        return self.count(hits) / max(self.count(trials), 1)

    def influence(self, hits: Flags, trials: Flags) -> Reals:
        """What a slot of each cell adds to the error of a share."""
        return np.asarray((hits - trials * self.fraction(hits, trials)) / max(self.count(trials), 1))

    def design_effect(self, influence: Reals) -> float:
        """As `Correlation.design_effect`, for an influence that is given by cell."""
        squares = float(self._slots @ influence**2)
        return self._correlation.design_effect_of(self._by_block @ influence, squares, int(self._slots.sum()))

    def share(self, hits: Flags, trials: Flags) -> Estimate:
        """The share of `trials` that are `hits`."""
        return wilson(self.count(hits), self.count(trials), self.design_effect(self.influence(hits, trials)))

    def sum_of_shares(self, first: Event, second: Event, fit_effect: float = 1.0) -> Estimate:
        """As `share`, for the sum of two that have no trial in common, such as α + β."""
        effect = fit_effect * self.design_effect(self.influence(*first) + self.influence(*second))
        if math.isinf(effect) and self.count(first[1]) and self.count(second[1]):
            return Estimate(self.fraction(*first) + self.fraction(*second), 0.0, 2.0)
        return total(*(wilson(self.count(hits), self.count(trials), effect) for hits, trials in (first, second)))


def share(hits: Column, trials: Column, correlation: Correlation) -> Estimate:
    """The share of `trials` that are `hits`. Shapes: (slots,)."""
    table = Crosstab({"hits": hits, "trials": trials}, correlation)
    return table.share(table.cells["hits"], table.cells["trials"])
