"""What a warden learns of the radios as the run goes, with no labels."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from configs.arrays import Reals

REFIT_SLOTS = 32
# It forgets over about so many slots, to follow radios that warm.
MEMORY_SLOTS = 3000


def stretches(done: int, count: int, length: int) -> Iterator[tuple[slice, bool]]:
    """`count` slots that follow `done` others, cut at multiples of `length`. Each says whether it ends on one."""
    start = 0
    while start < count:
        stop = min(start + length - (done + start) % length, count)
        yield slice(start, stop), (done + stop) % length == 0
        start = stop


class RunningFit:
    """Weighted least squares on earlier slots alone, so that no slot's noise explains itself.

    The batch size changes no result. Where the weights are inverse variances, a `ridge` of 1 holds each coefficient
    within about ±1 until the slots show otherwise.
    """

    def __init__(self, terms: int, ridge: float = 0.0) -> None:
        self._sums, self._ridge, self._done = np.zeros((terms, terms + 1), complex), ridge, 0
        self._coefficients = np.zeros(terms, complex)

    def coefficients(self, terms: Any, values: Any, weights: Reals) -> Any:
        """Those that hold at each of the next slots, which it then learns from.

        Shapes: terms (slots, terms, points), values (slots, points) and weights (slots,), to (slots, terms).
        """
        both = np.concatenate([terms, values[:, None]], axis=1)
        sums = weights[:, None, None] * (terms.conj() @ both.transpose(0, 2, 1))
        sums[~np.isfinite(sums).all(axis=(1, 2))] = 0
        found = np.empty(terms.shape[:2], complex)
        for part, is_whole in stretches(self._done, len(values), REFIT_SLOTS):
            found[part] = self._coefficients
            self._sums += sums[part].sum(0)
            if is_whole:
                gram = self._sums[:, :-1]
                loading = np.diag(self._ridge + 1e-9 * gram.diagonal().real + 1e-200)
                self._coefficients = np.linalg.solve(gram + loading, self._sums[:, -1])
                self._sums *= 1 - REFIT_SLOTS / MEMORY_SLOTS
        self._done += len(values)
        return found if np.iscomplexobj(both) else found.real

    def of_slots(self, terms: Any, values: Any, weights: Reals) -> Any:
        """The same for one point in each slot. Shapes: terms (slots, terms), values (slots,)."""
        return self.coefficients(terms[..., None], values[:, None], weights)
