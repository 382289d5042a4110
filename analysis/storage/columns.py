"""Columns of any length in bounded memory.

A `LazyColumn` takes NumPy's operators and ufuncs, but works out nothing until a slice of it is read. So one formula
serves an array and a billion slots, and a reduction such as `mean` is one pass through them, a chunk at a time.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NoReturn, overload

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import NDArray

# The slots that are read at a time. No result depends on it.
CHUNK = 32_768

Array = NDArray[Any]


class LazyColumn(NDArrayOperatorsMixin):
    """`read(start, stop)` gives those values, which the caller must not change."""

    def __init__(self, length: int, read: Callable[[int, int], Array]) -> None:
        self._length, self._read = length, read

    def __len__(self) -> int:
        return self._length

    @overload
    def __getitem__(self, key: int) -> Any: ...
    @overload
    def __getitem__(self, key: slice) -> Array: ...
    @overload
    def __getitem__(self, key: "LazyColumn") -> "LazyColumn": ...

    def __getitem__(self, key: "int | slice | LazyColumn") -> Any:
        """A slice is read into memory. A mask of flags gives another lazy column."""
        if isinstance(key, LazyColumn):
            return self._masked(key)
        if not isinstance(key, slice):
            place = range(len(self))[key]
            return self._read(place, place + 1)[0]
        start, stop, step = key.indices(len(self))
        return self._read(start, max(start, stop)) if step == 1 else self.take(np.arange(start, stop, step))

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return mapped(ufunc, *inputs) if method == "__call__" and not options else NotImplemented

    def __array__(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("A lazy column may be too long for memory. Reduce it, or read a slice of it.")

    def __bool__(self) -> NoReturn:
        raise TypeError("A lazy column has no truth value. Use any or all.")

    def chunks(self) -> Iterator[Array]:
        return (self[part] for part in slices(0, len(self)))

    def window(self, start: int, stop: int) -> "LazyColumn":
        """As a slice, but it stays lazy."""
        return LazyColumn(stop - start, lambda first, last: self._read(start + first, start + last))

    def take(self, places: NDArray[np.int64]) -> Array:
        """The values at these places, which are in order."""
        found = [self[:0]]
        for part in slices(0, len(self)):
            first, last = np.searchsorted(places, (part.start, part.stop))
            if first < last:
                found.append(self[part][places[first:last] - part.start])
        return np.concatenate(found)

    def sum(self) -> float:
        return math.fsum(chunk.sum(dtype=float) for chunk in self.chunks())

    def mean(self) -> float:
        """NaN if it is empty."""
        return self.sum() / len(self) if len(self) else math.nan

    def std(self) -> float:
        return math.sqrt(((self - self.mean()) ** 2).mean())

    def nanmean(self) -> float:
        """The mean of the values that are not NaN, or NaN if there are none."""
        total, count = 0.0, 0
        for chunk in self.chunks():
            total, count = total + float(np.nansum(chunk)), count + int(np.count_nonzero(~np.isnan(chunk)))
        return total / count if count else math.nan

    def extremes(self) -> tuple[float, float]:
        """The least and the greatest of the values that are not NaN."""
        low = high = math.nan
        for chunk in self.chunks():
            low, high = np.fmin(low, np.fmin.reduce(chunk)), np.fmax(high, np.fmax.reduce(chunk))
        return float(low), float(high)

    def count_nonzero(self) -> int:
        return int(self._nonzero_before[-1])

    def any(self) -> bool:
        return any(chunk.any() for chunk in self.chunks())

    def all(self) -> bool:
        return all(chunk.all() for chunk in self.chunks())

    @cached_property
    def _nonzero_before(self) -> NDArray[np.int64]:
        """The count of true values before each chunk, and after the last."""
        return np.cumsum([0, *map(np.count_nonzero, self.chunks())])

    def _masked(self, mask: "LazyColumn") -> "LazyColumn":
        if len(mask) != len(self):
            raise IndexError(f"A mask of {len(mask):,} slots does not fit a column of {len(self):,}.")
        before = mask._nonzero_before

        def read(start: int, stop: int) -> Array:
            found = []
            for chunk in range(int(np.searchsorted(before, start, "right")) - 1, int(np.searchsorted(before, stop))):
                part = slice(chunk * CHUNK, (chunk + 1) * CHUNK)
                found.append(self[part].compress(mask[part])[max(start - before[chunk], 0) : stop - before[chunk]])
            return np.concatenate(found) if found else self[:0]

        return self if before[-1] == len(self) else LazyColumn(int(before[-1]), read)


Column = Array | LazyColumn
Rows = Mapping[str, LazyColumn]


def lazy(column: Column) -> LazyColumn:
    if isinstance(column, LazyColumn):
        return column
    return LazyColumn(len(column), lambda start, stop: column[start:stop])


def lazy_rows(table: Mapping[str, Column]) -> dict[str, LazyColumn]:
    return {name: lazy(column) for name, column in table.items()}


def whole(column: Column) -> Array:
    """The whole column, in memory."""
    values = np.empty(len(column), column[:0].dtype)
    for part in slices(0, len(column)):
        values[part] = column[part]
    return values


def mapped(function: Callable[..., Any], *inputs: Any) -> LazyColumn:
    """Apply a function that works slot by slot. Each input is a constant or a column, and columns are equally long."""
    is_column = [isinstance(each, LazyColumn) or np.ndim(each) > 0 for each in inputs]
    (length,) = {len(each) for each in itertools.compress(inputs, is_column)}

    def read(start: int, stop: int) -> Array:
        parts = (each[start:stop] if sliced else each for each, sliced in zip(inputs, is_column, strict=True))
        return np.asarray(function(*parts))

    return LazyColumn(length, read)


def positions(length: int) -> LazyColumn:
    """0, 1, 2 and so on."""
    return LazyColumn(length, np.arange)


def slices(start: int, stop: int) -> Iterator[slice]:
    """That range in chunks. They end on multiples of CHUNK, as the pages of a stored column do."""
    while start < stop:
        end = min((start // CHUNK + 1) * CHUNK, stop)
        yield slice(start, end)
        start = end


def slices_by_block(edges: Sequence[int]) -> Iterator[tuple[int, slice]]:
    """The chunks of the blocks between these edges, each with the number of its block."""
    for block, (start, stop) in enumerate(itertools.pairwise(edges)):
        for part in slices(start, stop):
            yield block, part
