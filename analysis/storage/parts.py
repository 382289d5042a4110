"""One file of a run's slot table."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from analysis.storage.arrow import to_arrow, to_numpy
from analysis.storage.columns import Array
from analysis.storage.files import atomic_write
from configs.arrays import Table
from configs.errors import BadInput

STAMP = b"cipc:stamp"
REMEDY = (
    "Put back a sound copy. Or move it, and the parts after it, out of that folder: "
    "cipc run --resume then makes their slots again."
)
KINDS = {"b": "true or false", "i": "whole numbers", "f": "real numbers"}


class Part(NamedTuple):
    """`stamp` is that of the segment that wrote it."""

    columns: Table
    stamp: str | None


def write_part(path: Path, part: Part) -> None:
    with atomic_write(path, durable=True) as file:
        table = to_arrow(part.columns, {STAMP: part.stamp or ""})
        pq.write_table(table, file, use_dictionary=False, compression="none")


def read_part(path: Path) -> Part:
    """Raises BadInput, which says that the part is damaged only where its own bytes are at fault."""
    with _reading(path):
        data = path.read_bytes()
    with _parsing(path):
        own = pa.BufferOutputStream()  # If one of Arrow's threads frees Python's bytes during the exit, it aborts.
        own.write(data)
        stored = pq.ParquetFile(pa.BufferReader(own.getvalue())).read(use_threads=False)
        if gapped := [name for name in stored.column_names if stored[name].null_count]:
            raise ValueError(f"its column {gapped[0]} has empty cells")
        stamp = (stored.schema.metadata or {}).get(STAMP, b"").decode()
        return Part({name: to_numpy(stored[name]) for name in stored.column_names}, stamp or None)


def column_reader(path: Path) -> Callable[[str], Array]:
    """Opens a part that `read_part` has passed, to read one column at a time by its name."""
    with _reading(path):
        file = pa.OSFile(os.fsencode(path.absolute()))
    with _parsing(path):
        part = pq.ParquetFile(file, pre_buffer=False)

    def read(name: str) -> Array:
        with _parsing(path):
            return to_numpy(part.read([name], use_threads=False)[name])

    return read


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise BadInput(f"Cannot read {path}: {error.strerror or error}.") from None


@contextmanager
def _parsing(path: Path) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError) as error:
        raise damaged(path, str(error).rstrip(".")) from None


def damaged(path: Path, cause: str) -> BadInput:
    return BadInput(f"{path} is damaged: {cause}. {REMEDY}")


def check_columns(path: Path, columns: Table, needed: Mapping[str, str]) -> None:
    """Raises BadInput unless a part holds slots in a row, with each `needed` column in its NumPy kind."""
    for name in (*needed, *columns):
        if name not in columns:
            raise damaged(path, f"it has no column {name}")
        if columns[name].dtype.kind not in needed.get(name, "bif"):
            raise damaged(path, f"its column {name} does not hold {KINDS.get(needed.get(name, ''), 'numbers')}")
    if not len(columns["slot"]) or np.any(np.diff(columns["slot"]) != 1):
        raise damaged(path, "its slots are not in a row")
