"""One file of a run's slot table."""

import os
from collections.abc import Callable, Iterator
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
from configs.geometry import is_streamed
from configs.schema import ROLES, Settings

STAMP = b"cipc:stamp"
REMEDY = (
    "Put back a sound copy. Or move it, and the parts after it, out of that folder: "
    "cipc run --resume then makes their slots again."
)
KINDS = {"b": "true or false", "i": "whole numbers", "f": "real numbers"}
# The columns that scoring needs, each with its kind.
EVERY_RUN = (
    dict.fromkeys(("valid", "sent", "truncated", "alarm", "decoded"), "b")
    | dict.fromkeys(("slot", "segment"), "i")
    | dict.fromkeys(("pa", "pb", "g_ab_est", "g_bw_est", "t", "tau", "sinr", "q_est", "arrived"), "f")
)
OF_WILLIE = ("g_bw_est", "t", "tau", "alarm", "g_aw_est")
AT_EACH_RADIO = {"late": "b", "sync_error": "f"} | dict.fromkeys(
    ("clipped", "overflows", "underflows", "realignments"), "i"
)
BEHIND_FRONT_ENDS = {"opening": "i", "lag": "i", "leak": "f"} | {
    f"{name}_{role}": kind for name, kind in AT_EACH_RADIO.items() for role in ROLES
}


class Part(NamedTuple):
    """`stamp` is that of the segment that wrote it. Parts of format 1 have none."""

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


def check_columns(path: Path, columns: Table, settings: Settings) -> None:
    """Raises BadInput unless a part holds slots in a row, with every column that a run with these settings has."""
    needed = EVERY_RUN | (BEHIND_FRONT_ENDS if is_streamed(settings) else {})
    if settings.alice.waveform == "coded":
        needed["crc_ok"] = "b"
    if settings.room.is_set:
        needed |= dict.fromkeys(("g_aw_est", "g_bb_est"), "f")
    if not settings.has_willie:
        needed = {name: kind for name, kind in needed.items() if name not in OF_WILLIE and not name.endswith("_willie")}
    if settings.radio.is_loopback and settings.radio.fading == "emulated":
        needed |= dict.fromkeys(("g_ab", "g_aw", "g_bw", "g_bb"), "f")
    for name in needed | columns:
        if name not in columns:
            raise damaged(path, f"it has no column {name}")
        if columns[name].dtype.kind not in needed.get(name, "bif"):
            raise damaged(path, f"its column {name} does not hold {KINDS.get(needed.get(name, ''), 'numbers')}")
    if not len(columns["slot"]) or np.any(np.diff(columns["slot"]) != 1):
        raise damaged(path, "its slots are not in a row")
