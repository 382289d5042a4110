"""A column that is read many times, or is slow to work out, kept in a temporary file."""

import os
import tempfile
import weakref
from contextlib import suppress
from typing import IO

import numpy as np

from analysis.storage.columns import Array, Column, LazyColumn, lazy, slices
from configs.errors import Failure

# A column of up to this size needs no file.
MEMORY_BYTES = 1 << 20
# On many systems /tmp is itself in memory.
LARGE_FILES = "/var/tmp"


class Spool:
    """Its file has no name, so nothing is left of it however the process ends."""

    def __init__(self, dtype: np.dtype) -> None:
        self._dtype, self._length = dtype, 0
        self._folder = None if os.environ.get("TMPDIR") or not os.access(LARGE_FILES, os.W_OK) else LARGE_FILES
        self._file = tempfile.SpooledTemporaryFile(MEMORY_BYTES, dir=self._folder)  # noqa: SIM115
        weakref.finalize(self, _discard, self._file)

    def append(self, values: Array) -> None:
        try:
            self._file.seek(0, os.SEEK_END)
            self._file.write(np.ascontiguousarray(values, self._dtype).data)
            self._file.flush()
        except OSError as error:
            raise Failure(
                f"Cannot write a temporary file in {self._folder or tempfile.tempdir or 'any folder'}: "
                f"{error.strerror}. Scoring a long run needs about 100 MB there for each million slots. Free some "
                "space, or set TMPDIR to a folder on a larger disk. The stored slots are safe."
            ) from None
        self._length += len(values)

    def column(self) -> LazyColumn:
        """All that has been appended so far."""
        return LazyColumn(self._length, self._read)

    def _read(self, start: int, stop: int) -> Array:
        self._file.seek(start * self._dtype.itemsize)
        return np.frombuffer(self._file.read((stop - start) * self._dtype.itemsize), self._dtype)


def spooled(column: Column) -> LazyColumn:
    """The same values, worked out once and now."""
    if not isinstance(column, LazyColumn):
        return lazy(column)
    spool = Spool(column[:1].dtype)
    for part in slices(0, len(column)):
        spool.append(column[part])
    return spool.column()


def _discard(file: IO[bytes]) -> None:
    with suppress(OSError):  # On a full disk, closing tries the failed write again.
        file.close()
