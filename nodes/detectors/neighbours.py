"""For a user's warden who judges each slot by those on both sides of it. His rows wait for the later ones."""

from collections.abc import Callable

import numpy as np

from configs.arrays import Columns

# So many slots are judged at a time, at the least.
LEAST_STRIDE = 256


class Lookahead:
    """It gives `rescore` stretches that reach `neighbours` slots past both ends of the part that is kept.

    Those parts are the same at any batch size. The slots end before one of the `stops`.
    """

    def __init__(self, rescore: Callable[[Columns], Columns], neighbours: int, stops: tuple[int, ...]) -> None:
        self._rescore, self._neighbours, self._stops = rescore, neighbours, stops
        self._stride = max(neighbours, LEAST_STRIDE)
        self._batches: list[Columns] = []
        self._count = self._judged = 0  # Of the slots that are held.

    def add(self, measured: Columns) -> list[Columns]:
        """Take the next slots, whose numbers are in `slot`. Gives the scores of any that now have their neighbours."""
        self._batches.append(measured)
        self._count += len(measured["slot"])
        is_last, found = measured["slot"][-1] + 1 in self._stops, []
        while self._count - self._judged >= (1 if is_last else self._stride + self._neighbours):
            found.append(self._next_part())
        return found

    def _next_part(self) -> Columns:
        held = {name: np.concatenate([batch[name] for batch in self._batches]) for name in self._batches[0]}
        kept = slice(self._judged, min(self._judged + self._stride, self._count))
        scores = self._rescore({name: values[: kept.stop + self._neighbours].copy() for name, values in held.items()})
        dropped = max(kept.stop - self._neighbours, 0)
        self._batches = [{name: values[dropped:] for name, values in held.items()}]
        self._count, self._judged = self._count - dropped, kept.stop - dropped
        return {name: values[kept] for name, values in scores.items()}
