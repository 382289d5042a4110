"""Reading a run folder. docs/records.md gives the format."""

import fcntl
import os
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from analysis.storage.files import read_record
from analysis.storage.manifest import FORMAT, Manifest
from configs.arrays import Table
from configs.errors import BadInput, Failure

# Scoring and drawing hold about this many times a table's size.
WORKING_COPIES = 2
REMEDY = "Delete the parts from there on, and cipc run --resume makes their slots again."


@dataclass(frozen=True)
class Run:
    folder: Path
    manifest: Manifest
    table: Table

    @property
    def slots(self) -> int:
        return len(self.table["slot"]) if self.table else 0


def read_manifest(folder: Path) -> Manifest:
    """A run's `run.json`. One that says "running" with no writer is given as interrupted."""
    if not (folder / "run.json").is_file():
        raise BadInput(f"{folder} is not a run folder: it has no run.json.")
    manifest = read_record(Manifest, folder / "run.json", "run record", FORMAT)
    if "optimal" in (manifest.settings.model.q, manifest.settings.model.rate):
        raise BadInput(f"{folder / 'run.json'} is damaged: q and rate must be numbers there.")
    if not manifest.segments:
        raise BadInput(f"{folder / 'run.json'} is damaged: it has no segments.")
    if manifest.status == "running" and not is_being_written(folder):
        manifest.status, manifest.error = "interrupted", "The supervisor was killed."
    return manifest


def lock(folder: Path) -> int | None:
    """A handle that marks the folder as being written until it is closed or its process dies; None if one exists."""
    handle = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(handle)
        return None
    except OSError:
        pass  # Some network file systems have no locks.
    return handle


def is_being_written(folder: Path) -> bool:
    """Whether a live cipc holds the folder's lock."""
    if (handle := lock(folder)) is not None:
        os.close(handle)
    return handle is None


def parts_of(folder: Path) -> list[Path]:
    """The files of the slot table, in order."""
    return sorted((folder / "slots").glob("[0-9]*.parquet"))


def read_parts(folder: Path) -> Iterator[Table]:
    """The slot table a part at a time, in order and without gaps."""
    count = 0
    for path in parts_of(folder):
        try:
            stored = pq.ParquetFile(path).read(use_threads=False)
            part = {name: stored[name].to_numpy() for name in stored.column_names}
            first = int(part["slot"][0])
        except (pa.ArrowException, OSError, KeyError, IndexError) as error:
            raise BadInput(f"{path} is damaged: {error}. {REMEDY}") from None
        if first != count:
            raise BadInput(f"{folder / 'slots'} lacks a part: slot {count:,} should come next, not {first:,}. {REMEDY}")
        count += stored.num_rows
        yield part


def read_table(folder: Path) -> Table:
    """The whole slot table, in memory."""
    needed = WORKING_COPIES * sum(path.stat().st_size for path in parts_of(folder))
    if needed > (memory := os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")):
        raise Failure(
            f"Scoring {folder} takes about {needed / 1e9:.0f} GB of memory, and this machine has {memory / 1e9:.0f}. "
            "Its slots are safe: run cipc report on a larger one."
        )
    # Columns grow in place: joining the parts at the end would hold the table twice.
    buffers: dict[str, bytearray] = defaultdict(bytearray)
    part: Table = {}
    for part in read_parts(folder):
        for name, column in part.items():
            buffers[name] += column.tobytes()
    table = {name: np.frombuffer(buffers[name], column.dtype) for name, column in part.items()}
    if len({len(column) for column in table.values()}) > 1 or len(table) != len(buffers):
        raise BadInput(f"The parts in {folder / 'slots'} have different columns: they are not all from this run.")
    return table


def read_run(folder: Path) -> Run:
    """A run's record and its slots, or BadInput that names what is damaged."""
    run = Run(folder, read_manifest(folder), read_table(folder))
    if run.slots < (recorded := sum(segment.slots for segment in run.manifest.segments)):
        raise BadInput(
            f"{folder / 'slots'} lacks a part: it holds {run.slots:,} of the run's {recorded:,} slots. "
            "cipc run --resume makes them again."
        )
    return run
