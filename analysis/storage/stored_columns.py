"""The columns of a stored slot table, each read from the parts only as it is needed."""

import bisect
import functools
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from analysis.storage.columns import CHUNK, Array, LazyColumn
from analysis.storage.parts import column_reader, damaged

# Each column caches this many pages of CHUNK slots. A read that is not aligned with the pages touches two.
KEPT_PAGES = 2
OPEN_PARTS = 8


def stored_columns(paths: Sequence[Path], edges: Sequence[int], kinds: dict[str, np.dtype]) -> dict[str, LazyColumn]:
    """Part k holds the slots from `edges[k]` up to `edges[k + 1]`. `kinds` has the type of each column."""
    reader, slots = functools.lru_cache(OPEN_PARTS)(column_reader), edges[-1]

    def from_part(name: str, part: int, start: int, stop: int) -> Array:
        values, count = reader(paths[part])(name), edges[part + 1] - edges[part]
        if len(values) < count:  # More are no fault: a run that is still going rewrites its last part.
            raise damaged(paths[part], "it lost slots while it was being read")
        return values[max(start - edges[part], 0) : min(stop - edges[part], count)]

    def page(name: str, number: int) -> Array:
        start, stop = number * CHUNK, min((number + 1) * CHUNK, slots)
        parts = range(bisect.bisect_right(edges, start) - 1, bisect.bisect_left(edges, stop))
        values = np.concatenate([from_part(name, part, start, stop) for part in parts])
        values.flags.writeable = False
        return values

    def read(kind: np.dtype, page_of: Callable[[int], Array], start: int, stop: int) -> Array:
        if start == stop:
            return np.empty(0, kind)
        numbers = range(start // CHUNK, (stop - 1) // CHUNK + 1)
        found = [page_of(k)[max(start - k * CHUNK, 0) : stop - k * CHUNK] for k in numbers]
        return found[0] if len(found) == 1 else np.concatenate(found)

    def column(name: str) -> LazyColumn:
        page_of = functools.lru_cache(KEPT_PAGES)(functools.partial(page, name))
        return LazyColumn(slots, functools.partial(read, kinds[name], page_of))

    return {name: column(name) for name in kinds}
